// The pages are plain forms and work without this script. It adds timing, number keys and sliders.
"use strict";

// The second half of a double click can land on the next page and answer a question nobody has
// read. So buttons wait out the usual double-click interval.
const SETTLE_MS = 500;
// If an answer gets no reply, the buttons come back. Sending it again is harmless.
const RETRY_MS = 5000;

const form = document.getElementById("answer");
const buttons = document.querySelectorAll("button");
let held = false;
let release;

function hold(milliseconds) {
  const set = (state) => {
    held = state;
    buttons.forEach((button) => button.setAttribute("aria-disabled", state));
  };
  set(true);
  clearTimeout(release);
  release = setTimeout(() => set(false), milliseconds);
}

// When this tab first showed the question, so that a reload does not restart the clock.
function firstShown() {
  const now = performance.timeOrigin + performance.now();
  const question = `${location.pathname} ${form.elements.turn.value}`;
  try {
    if (sessionStorage.question !== question) {
      sessionStorage.question = question;
      sessionStorage.shown = now;
    }
    return Number(sessionStorage.shown);
  } catch {
    return now; // Storage is switched off.
  }
}

const shown = form && firstShown();
if (document.querySelector("main").dataset.stage !== "consent") hold(SETTLE_MS);

document.addEventListener("submit", (event) => {
  if (held) return event.preventDefault();
  if (event.target === form) {
    const milliseconds = performance.timeOrigin + performance.now() - shown;
    form.elements.seconds.value = (milliseconds / 1000).toFixed(3);
  }
  hold(RETRY_MS);
});

// A page restored by the browser's own Back button shows a question that is already answered.
window.addEventListener("pageshow", (event) => event.persisted && location.reload());

document.addEventListener("keydown", (event) => {
  if (event.repeat || event.ctrlKey || event.altKey || event.metaKey) return;
  [...buttons].find((button) => button.getAttribute("aria-keyshortcuts") === event.key)?.click();
});

// While the state stays the same, a small screen stays scrolled to the options. A new state
// starts at the top, and is pointed out.
const subject = document.querySelector(".subject");
if (subject) {
  try {
    if (sessionStorage.subject === subject.textContent) scrollTo(0, Number(sessionStorage.scroll));
    else subject.classList.add("new");
    document.addEventListener("submit", () => {
      sessionStorage.subject = subject.textContent;
      sessionStorage.scroll = scrollY;
    });
  } catch {
    // Storage is switched off.
  }
}

// The slider shows no handle until it is used: a starting position would pull answers towards it.
for (const slider of document.querySelectorAll("input[type=range]")) {
  const box = document.getElementById(slider.dataset.for);
  const marker = document.querySelector(`.marker[data-for="${box.id}"]`);
  const fromBox = () => {
    slider.classList.toggle("unset", box.value === "");
    if (box.value !== "") slider.value = box.value;
    marker?.setAttribute("visibility", box.value === "" ? "hidden" : "visible");
    marker?.setAttribute("y", `${100 - slider.value}%`);
    marker?.parentNode.append(marker); // The one that moves lies on top.
  };
  const fromSlider = () => {
    box.value = slider.value;
    fromBox();
  };
  slider.addEventListener("input", fromSlider);
  slider.addEventListener("click", fromSlider); // A click on the midpoint changes no value.
  box.addEventListener("input", fromBox);
  slider.hidden = false;
  fromBox();
}
