// A slider through some frames, and the button that plays them.

/** One round takes about so many ms, within these bounds on the time of a frame. */
const [ROUND, BRIEFEST, LONGEST] = [7000, 120, 700];

class Player {
  constructor(button, slider, onChange) {
    Object.assign(this, { button, slider, onChange, timer: null });
    slider.oninput = () => this.pause();
    button.onclick = () => {
      if (this.playing) return this.pause();
      const count = Number(slider.max) + 1;
      button.textContent = "Pause";
      this.timer = setInterval(() => {
        slider.value = (this.frame + 1) % count;
        onChange();
      }, clamp(ROUND / count, BRIEFEST, LONGEST));
    };
  }

  get frame() {
    return this.slider.valueAsNumber;
  }

  get playing() {
    return this.timer !== null;
  }

  pause() {
    clearInterval(this.timer);
    [this.timer, this.button.textContent] = [null, "Play"];
    this.onChange();
  }
}
