<template>
  <div class="canvas" role="img" :aria-label="option.title.text"></div>
</template>
<script>
module.exports = {
  mounted() {
    requirejs([`${window.solara.cdn}/echarts@5.4.0/dist/echarts.min.js`], (echarts) => {
      if (this.gone) return;
      this.chart = echarts.init(this.$el);
      this.chart.on("click", (point) => point.value && point.value.length === 3 && this.picked(point.value[2]));
      this.watcher = new ResizeObserver(() => (this.chart.resize(), this.paint()));
      this.watcher.observe(this.$el);
      this.paint();
    });
  },
  beforeDestroy() {
    this.gone = true;
    if (this.chart) {
      this.watcher.disconnect();
      this.chart.dispose();
    }
  },
  watch: {
    option() {
      // Frames that arrive faster than they can be drawn are skipped, so that the page keeps answering.
      if (this.due) return;
      this.due = true;
      requestAnimationFrame(this.paint);
    },
  },
  methods: {
    paint() {
      this.due = false;
      if (!this.chart || this.gone) return;
      const option = this.option, width = this.$el.clientWidth - 12;
      const counted = (axis) => (axis.type === "log" ? { ...axis, axisLabel: { hideOverlap: true, formatter: this.count } } : axis);
      const title = { ...option.title, textStyle: { ...option.title.textStyle, width } };
      this.chart.setOption({ ...option, title, xAxis: counted(option.xAxis), yAxis: counted(option.yAxis) }, true);
    },
    count(value) {
      if (value >= 1e15 || value < 1e-5) return value.toExponential(0).replace("+", "");
      const words = value >= 1e6 ? { notation: "compact", compactDisplay: value < 1e8 ? "long" : "short" } : {};
      return value.toLocaleString("en", { maximumSignificantDigits: 3, ...words });
    },
  },
};
</script>
