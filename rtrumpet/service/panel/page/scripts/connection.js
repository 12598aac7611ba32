// The WebSocket to the instrument. It comes back by itself.

const RETRY_MS = 700;
const SILENCE_MS = 5000; // meters never pause, so this much silence is a dead link

// `on` has a handler for each kind of message, and for "open" and "close". Returns `send`.
export function connect(on) {
  let socket, watchdog;

  function expectNews() {
    clearTimeout(watchdog);
    watchdog = setTimeout(drop, SILENCE_MS);
  }

  function open() {
    socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
    socket.onopen = on.open;
    socket.onclose = drop;
    socket.onmessage = ({ data }) => {
      expectNews();
      const [kind, content] = JSON.parse(data);
      on[kind](content);
    };
    expectNews();
  }

  function drop() {
    clearTimeout(watchdog);
    socket.onopen = socket.onclose = socket.onmessage = null;
    socket.close();
    on.close();
    setTimeout(retry, RETRY_MS);
  }

  // Asks by HTTP first: browsers delay a WebSocket that keeps failing, and hide why it failed.
  async function retry() {
    const signal = AbortSignal.timeout(SILENCE_MS);
    const answer = await fetch(location.href, { method: "HEAD", signal }).catch(() => null);
    if (answer?.ok) return open();
    if (answer?.status === 403) on.refused();
    setTimeout(retry, RETRY_MS);
  }

  open();
  return (...command) => {
    if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(command));
  };
}
