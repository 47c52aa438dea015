"""Working the page as a user would."""

from playwright.sync_api import expect

expect.set_options(timeout=240_000)


def status(page, text):
    expect(page.locator(".status")).to_contain_text(text)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def view(page, name):
    page.get_by_role("tab", name=name, exact=True).click()


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.get_by_label(label, exact=True).press("Enter")


def choose(page, label, choice):
    page.locator(".v-select", has_text=label).first.click()
    page.get_by_role("option", name=choice, exact=True).click()


def upload(page, label, name, text):
    page.locator(f"input[aria-label='{label}']").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": text if isinstance(text, bytes) else text.encode()}
    )


def chart(page, title):
    expect(page.locator(f".canvas[aria-label^='{title}'] canvas").first).to_be_visible()


def download(page, button, folder):
    with page.expect_download() as coming:
        press(page, button)
    coming.value.save_as(folder / coming.value.suggested_filename)
    return folder / coming.value.suggested_filename
