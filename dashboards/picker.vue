<template>
  <div>
    <v-btn small outlined block color="primary" @click="$refs.file.click()">{{ label }}</v-btn>
    <input ref="file" type="file" :multiple="multiple" :aria-label="label" style="display: none" @change="read">
  </div>
</template>
<script>
module.exports = {
  methods: {
    async read(event) {
      const files = [...event.target.files], tooLarge = files.reduce((sum, file) => sum + file.size, 0) > this.limit;
      const contentOf = (file) => new Promise((done) => {
        const reader = new FileReader();
        reader.onloadend = () => done((reader.result || "").split(",")[1] || "");
        reader.readAsDataURL(file);
      });
      const read = await Promise.all(files.map(async (file) => ({ name: file.name, content: tooLarge ? null : await contentOf(file) })));
      if (read.length) this.picked(read);
      event.target.value = "";
    },
  },
};
</script>
