// Sends each form to the server when it changes, and shows the parts that come back.
"use strict";

const $ = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const fileForm = $("[data-page=file] form");
const served = new WeakMap(); // each part's HTML, as it came
const turns = new WeakMap(); // each form's request in flight, and whether it is out of date
let jobs = 0;

async function send(address, method, body) {
  let response;
  try {
    response = await fetch(address, { method, body });
  } catch {
    throw new Error("The app does not answer. If it has stopped, start it again with qolfast app.");
  }
  const text = await response.text();
  if (!response.ok) throw Object.assign(new Error(text), { gone: response.status === 410 });
  return text;
}

const post = (address, form) => send(address, "POST", new URLSearchParams(new FormData(form)));

function tell(doing, share) {
  $("#doing").textContent = doing;
  if (share == null) $("#busy progress").removeAttribute("value");
  else $("#busy progress").value = share;
}

// Runs a job behind the progress bar, and shows what goes wrong.
async function busy(form, job) {
  const address = form?.dataset.address;
  const watch = async () => {
    const progress = await send(`${address}/progress`, "GET").catch(() => null);
    if (progress && jobs) tell(...JSON.parse(progress));
  };
  const timer = form === fileForm && setInterval(watch, 300);
  jobs += 1;
  tell("Working");
  $("#busy").hidden = false;
  $("#trouble").hidden = true;
  try {
    await job();
  } catch (error) {
    if (address !== form?.dataset.address) return;
    if (error.gone || !form) closeFile();
    Object.assign($("#trouble"), { textContent: error.message, hidden: false });
    $("#trouble").scrollIntoView({ block: "nearest" });
  } finally {
    clearInterval(timer);
    $("#busy").hidden = --jobs === 0;
  }
}

// Replaces only the parts that changed, and keeps the focus and what is being typed.
function show(form, html) {
  const fresh = document.createElement("template");
  fresh.innerHTML = html;
  const active = document.activeElement;
  for (const part of all("[data-part]", fresh.content)) served.set(part, part.outerHTML);
  if (!form.firstElementChild) form.append(fresh.content);
  for (const part of all("[data-part]", fresh.content)) {
    const old = $(`[data-part=${part.dataset.part}]`, form);
    if (served.get(old) === served.get(part)) continue;
    for (const { id, open } of all("details", old)) {
      const same = $(`#${id}`, part);
      if (same) same.open ||= open;
    }
    old.replaceWith(part);
    const cell = $("mark", part)?.parentElement;
    const table = cell?.closest(".scroll");
    if (cell) table.scrollLeft = cell.offsetLeft + cell.offsetWidth - 0.7 * table.clientWidth;
  }
  const twin = active.isConnected ? null : document.getElementById(active.id);
  twin?.focus({ preventScroll: true });
  if (twin?.type === "text") {
    const unsent = twin.value !== active.value;
    twin.value = active.value;
    twin.setSelectionRange(active.selectionStart, active.selectionEnd);
    if (unsent) refresh(form);
  }
  for (const note of all("[data-made]", form)) note.replaceChildren();
  $("#outcome").textContent = $("[data-outcome]", form)?.innerText ?? "";
}

// One request at a time for each form; the answer to a form that has changed since is dropped.
function refresh(form) {
  if (turns.has(form)) {
    turns.get(form).stale = true;
    return turns.get(form).done;
  }
  const turn = {};
  turns.set(form, turn);
  form.setAttribute("aria-busy", "true");
  turn.done = busy(form, async () => {
    const address = form.dataset.address;
    let html;
    try {
      do {
        turn.stale = false;
        html = await post(address, form);
      } while (turn.stale && turns.get(form) === turn);
    } finally {
      if (turns.get(form) === turn) turns.delete(form);
    }
    if (address !== form.dataset.address) return;
    form.removeAttribute("aria-busy");
    show(form, html);
  });
  return turn.done;
}

function closeFile() {
  const address = fileForm.dataset.address;
  if (address) fetch(address, { method: "DELETE", keepalive: true }).catch(() => {});
  delete fileForm.dataset.address;
  turns.delete(fileForm);
  fileForm.replaceChildren();
  fileForm.removeAttribute("aria-busy");
  $("#welcome").hidden = false;
}

let opening = false;
async function openFile(file) {
  if (opening) return;
  opening = true;
  closeFile();
  location.hash = "file";
  await busy(null, async () => {
    const about = new URLSearchParams({ name: file.name, size: file.size });
    const { address, piece } = JSON.parse(await send("files", "POST", about));
    fileForm.dataset.address = address;
    for (let at = 0; at < file.size; at += piece) {
      tell("Opening the file", at / file.size);
      await send(`${address}/${at}`, "PUT", await file.slice(at, at + piece).arrayBuffer());
    }
  });
  opening = false;
  if (!fileForm.dataset.address) return;
  await refresh(fileForm);
  if (!fileForm.firstElementChild) return;
  $("#welcome").hidden = true;
  $("h2", fileForm).focus();
}

async function make(verb) {
  if (fileForm.classList.contains("making")) return;
  fileForm.classList.add("making");
  while (turns.has(fileForm)) await turns.get(fileForm).done;
  await busy(fileForm, async () => {
    const html = await post(`${fileForm.dataset.address}/${verb}`, fileForm);
    const note = $(`[data-made=${verb}]`);
    if (!note) return;
    note.innerHTML = html;
    $("a", note)?.click();
  });
  fileForm.classList.remove("making");
}

function turnPage() {
  const pages = all("[data-page]");
  const shown = pages.find((page) => `#${page.dataset.page}` === location.hash) ?? pages[0];
  for (const page of pages) page.hidden = page !== shown;
  for (const link of all("nav a")) {
    link.ariaCurrent = link.hash === `#${shown.dataset.page}` ? "page" : null;
  }
  document.title = `${$("h1", shown).textContent} · qolfast`;
  const form = $("form", shown);
  if (form !== fileForm && !form.firstElementChild) refresh(form);
}

for (const form of all("form")) {
  let pause;
  const changed = () => {
    clearTimeout(pause);
    pause = null;
    if (form.dataset.address) refresh(form);
  };
  form.addEventListener("input", ({ target }) => {
    clearTimeout(pause);
    if (target.closest("[data-part=file]")) {
      // Read in another way, the file has other columns, which are then looked for afresh.
      const answers = $("[data-part=answers]");
      for (const field of all("[name]:not([name=form])", answers)) field.disabled = true;
      served.delete(answers);
    }
    if (target.type === "text") pause = setTimeout(changed, 700);
    else changed();
  });
  form.addEventListener("change", () => pause && changed());
  form.addEventListener("submit", (event) => event.preventDefault());
}

fileForm.addEventListener("click", async ({ target }) => {
  if (target.dataset.make) make(target.dataset.make);
  if ("close" in target.dataset) {
    closeFile();
    $("#chooser").focus();
  }
  if (target.dataset.copy) {
    await navigator.clipboard.writeText($(`#${target.dataset.copy}`).textContent);
    target.textContent = "Copied";
    setTimeout(() => (target.textContent = "Copy"), 2000);
  }
});

$("#chooser").addEventListener("change", async ({ target }) => {
  if (target.files.length) await openFile(target.files[0]);
  target.value = "";
});
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    $(".drop").classList.toggle("over", name === "dragover");
    if (name === "drop") openFile(event.dataTransfer.files[0]);
  });
}
addEventListener("pagehide", closeFile);
addEventListener("hashchange", turnPage);
turnPage();
