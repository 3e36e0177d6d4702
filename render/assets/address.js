// The address holds the whole view, after its "#", so that it can be sent, reloaded and gone back to.
"use strict";

// A bare "#tests" names a section.
function readAddress() {
  const text = location.hash.slice(1);
  return !text ? {} : text.includes("=") ? Object.fromEntries(new URLSearchParams(text)) : { section: text };
}

const addressOf = (view) => `#${new URLSearchParams(Object.entries(view).filter(([, value]) => value))}`;
const writeAddress = (view) => history.replaceState(null, "", addressOf(view));

// Name each part of the address that the page does not show.
function showUnmet(asked, isMet) {
  const unmet = Object.entries(asked).filter(([key, value]) => value && !isMet(key, value)).map((part) => part.join("="));
  const notice = document.getElementById("unmet");
  notice.hidden = !unmet.length;
  notice.querySelector("li").textContent = `This page cannot show ${unmet.join(", ")}, which the address asks for. It shows the nearest view that it has.`;
  return unmet.length > 0;
}
