// The widget of `Uploader`: a button that sends files in pieces, and says how far it has come.
import { button, element, root } from "./basics.js";

const PIECE = 2 ** 21; // bytes

/** @param {{model: import("./types.js").Model, el: HTMLElement}} widget */
function render({ model, el }) {
  const { label, title, multiple } = model.get("_button");
  const input = Object.assign(element("input", { type: "file", hidden: "" }), { multiple });
  const [choose, problem] = [button(label, title, () => input.click()), element("div", { role: "alert" })];
  /** @type {(answer: {error: string}) => void} A new upload takes over from one that was never answered. */
  let answered = () => {};

  /** @param {object} message @param {ArrayBuffer[]} [pieces] */
  const ask = (message, pieces) =>
    new Promise((resolve, reject) => {
      answered = ({ error }) => (error ? reject(new Error(error)) : resolve(null));
      model.send(message, undefined, pieces);
    });

  /** @param {File[]} files */
  async function send(files) {
    const total = files.reduce((sum, { size }) => sum + size, 0);
    let done = 0;
    await ask({ type: "begin", files: files.map(({ name, size }) => ({ name, size })) });
    for (const [index, file] of files.entries()) {
      for (let start = 0; start < file.size; start += PIECE) {
        choose.textContent = `Uploading: ${Math.floor((100 * done) / total)}%`;
        const piece = await file.slice(start, start + PIECE).arrayBuffer();
        done += piece.byteLength;
        await ask({ type: "piece", file: index }, [piece]);
      }
    }
    await ask({ type: "end" });
  }

  input.onchange = async () => {
    problem.textContent = "";
    if (input.files?.length) await send([...input.files]).catch(({ message }) => (problem.textContent = message));
    [input.value, choose.textContent] = ["", label];
  };
  const receive = (/** @type {{error: string}} */ answer) => answered(answer);
  model.on("msg:custom", receive);
  el.append(root("upload", choose, input, problem));
  return () => model.off("msg:custom", receive);
}

export default { render };
