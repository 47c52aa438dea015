<template>
  <div>
    <v-btn small outlined block color="primary" @click="$refs.file.click()">{{ label }}</v-btn>
    <input ref="file" type="file" :aria-label="label" style="display: none" @change="read">
  </div>
</template>
<script>
module.exports = {
  methods: {
    read(event) {
      const file = event.target.files[0], reader = new FileReader();
      if (!file) return;
      reader.onloadend = () => {
        this.picked({ name: file.name, content: reader.result.split(",")[1] || "" });
        event.target.value = "";
      };
      if (file.size > this.limit) this.picked({ name: file.name, content: null });
      else reader.readAsDataURL(file);
    },
  },
};
</script>
