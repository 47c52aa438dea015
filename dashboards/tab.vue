<template>
  <span></span>
</template>
<script>
module.exports = {
  mounted() {
    // The secret is stored only while the page is away, so that a duplicated tab does not get it.
    const key = "ecotox-abm", earlier = sessionStorage.getItem(key) || "";
    sessionStorage.removeItem(key);
    window.addEventListener("pagehide", () => sessionStorage.setItem(key, this.secret));
    document.documentElement.lang = "en";
    this.arrived(earlier);
  },
};
</script>
