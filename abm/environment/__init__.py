"""What the animals meet: temperature, food and exposure."""
