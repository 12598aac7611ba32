// Keeps in `microphone` all that the page gets from its microphone. It is its own worklet too.

if (globalThis.registerProcessor) {
  class Tap extends AudioWorkletProcessor {
    process([[samples]]) {
      if (samples) this.port.postMessage(samples);
      return true;
    }
  }
  registerProcessor("tap", Tap);
} else {
  window.microphone = [];
  window.MediaStreamAudioSourceNode = class extends MediaStreamAudioSourceNode {
    constructor(context, options) {
      super(context, options);
      context.audioWorklet.addModule("/microphone-tap.js").then(() => {
        const tap = new AudioWorkletNode(context, "tap", { numberOfOutputs: 0 });
        tap.port.onmessage = ({ data }) => microphone.push(...data);
        this.connect(tap);
      });
    }
  };
}
