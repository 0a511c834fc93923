// Every page works without this script. It adds dropping, answers that show their effect at once, and live progress.
"use strict";

document.documentElement.classList.add("scripted");
// A cookie holds the token by now, so it can leave the address bar.
if (new URLSearchParams(location.search).has("token")) history.replaceState(null, "", location.pathname);

// Puts in the parts of another rendering of this page, and leaves the reader where they were.
function swap(html, ids) {
  const page = new DOMParser().parseFromString(html, "text/html");
  if (!ids.every((id) => page.getElementById(id))) return false;
  const focused = document.activeElement;
  const top = focused.getBoundingClientRect().top;
  const opened = Array.from(document.querySelectorAll("details[open][id]"), (each) => each.id);
  const { scrollLeft = 0, scrollTop = 0 } = document.querySelector(".sheet") ?? {};
  for (const id of ids) document.getElementById(id).replaceChildren(...page.getElementById(id).childNodes);
  for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
  document.querySelector(".sheet")?.scrollTo(scrollLeft, scrollTop);
  const again = focused.id && document.getElementById(focused.id);
  if (again && again !== focused) {
    again.focus({ preventScroll: true });
    scrollBy(0, again.getBoundingClientRect().top - top);
  }
  return true;
}

function lost(id) {
  document.getElementById(id).textContent = "The app does not answer. Start it again: what was saved is still there.";
}

// One request at a time. An answer given meanwhile is sent next, and only the last reply is shown.
function answerAtOnce(form) {
  let isSending = false;
  let isBehind = false;
  async function send() {
    isBehind = isSending;
    if (isSending) return;
    isSending = true;
    form.setAttribute("aria-busy", "true");
    try {
      const body = new URLSearchParams(new FormData(form));
      const html = await (await fetch(form.action, { method: "POST", body })).text();
      // The server takes what differs from `shown`, so an answer that was taken back meanwhile must differ too.
      const names = Object.keys(JSON.parse(body.get("shown")));
      form.elements.shown.value = JSON.stringify(Object.fromEntries(names.map((name) => [name, body.getAll(name)])));
      document.querySelector("main > [role=alert]")?.remove();
      if (!isBehind && !swap(html, ["questions", "follows", "sentence"])) location.replace(form.action);
    } catch {
      lost("sentence");
    }
    isSending = false;
    if (isBehind) return send();
    form.removeAttribute("aria-busy");
  }
  form.addEventListener("change", send);
}

async function filesUnder(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [new File([file], entry.fullPath.slice(1))];
  }
  const reader = entry.createReader();
  const files = [];
  for (let batch; (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
    for (const each of batch) files.push(...(await filesUnder(each)));
  }
  return files;
}

function takeDrops(box) {
  const form = box.closest("form");
  const say = (text) => (form.querySelector("output").textContent = text);
  function send(input) {
    if (!input.files.length) return say("There is no file in what was chosen.");
    const bytes = Array.from(input.files).reduce((sum, file) => sum + file.size, 0);
    if (bytes > Number(box.dataset.most)) {
      input.value = "";
      return say(box.dataset.tooLarge);
    }
    box.setAttribute("aria-busy", "true");
    say("Reading…");
    form.submit();
  }
  form.addEventListener("change", (event) => event.target.type === "file" && send(event.target));
  // The whole page takes a drop: beside the box, the browser would open the file in place of the app.
  addEventListener("dragover", (event) => (event.preventDefault(), box.classList.add("over")));
  addEventListener("dragleave", () => box.classList.remove("over"));
  addEventListener("drop", async (event) => {
    event.preventDefault();
    box.classList.remove("over");
    const items = Array.from(event.dataTransfer.items).filter((item) => item.kind === "file");
    const found = items.map((item) => (item.webkitGetAsEntry() ? filesUnder(item.webkitGetAsEntry()) : [item.getAsFile()]));
    const chosen = new DataTransfer();
    for (const file of (await Promise.all(found)).flat()) chosen.items.add(file);
    const input = form.querySelector("input[type=file]");
    input.files = chosen.files;
    send(input);
  });
}

async function follow(shown) {
  try {
    const html = await (await fetch(location.href)).text();
    if (html !== shown && !swap(html, ["progress"])) return location.reload();
    setTimeout(follow, 500, html);
  } catch {
    lost("progress");
  }
}

addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("form.live").forEach(answerAtOnce);
  document.querySelectorAll(".drop").forEach(takeDrops);
  document.querySelector("[data-submits]")?.addEventListener("change", (event) => event.target.form.submit());
  if (document.getElementById("progress")) setTimeout(follow, 500);
  // Reading large data takes a while, and the pointer says so.
  addEventListener("submit", () => document.body.setAttribute("aria-busy", "true"));
  addEventListener("pageshow", () => document.body.removeAttribute("aria-busy"));
  document.addEventListener("click", (event) => {
    const source = document.getElementById(event.target.dataset?.copy);
    if (source) navigator.clipboard.writeText(source.textContent).then(() => (event.target.textContent = "Copied"));
  });
});
