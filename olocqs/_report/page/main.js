// The time slider, and the page put together.

function showControls() {
  const slider = byId("time"), button = byId("play");
  let request = null;
  const pause = () => {
    cancelAnimationFrame(request);
    request = null;
    button.textContent = "Play";
  };
  const play = () => {
    let last = null;
    const advance = (now) => {
      const end = Number(slider.max), time = Math.min(view.time + (now - (last ?? now)) / 1e3, end);
      last = now;
      change({ time });
      if (time < end) request = requestAnimationFrame(advance);
      else pause();
    };
    if (view.time >= Number(slider.max)) change({ time: Number(slider.min) });
    button.textContent = "Pause";
    request = requestAnimationFrame(advance);
  };
  button.onclick = () => (request === null ? play() : pause());
  slider.oninput = () => change({ time: slider.valueAsNumber });
  byId("whole").onclick = () => change({ range: WHOLE });
  watch(["range"], () => {
    const [min, max] = view.range.map((time) => Math.min(Math.max(time, 0), data.duration));
    Object.assign(slider, { min, max });
    byId("whole").disabled = view.range === WHOLE;
    change({ time: Math.min(Math.max(view.time, min), max) });
  });
  watch(["time"], () => {
    slider.value = view.time;
    byId("clock").textContent = `${view.time.toFixed(3)} s`;
  });
}

showSummary();
showControls();
showArm();
showBinding();
showCurves();
showTimeline();
document.body.dataset.ready = "true";
