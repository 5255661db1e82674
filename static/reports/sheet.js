"use strict";

// The user's marks are a JSON list in the form's hidden field, exactly as the API takes them.
const layoutField = document.querySelector("input[name=layout]");
const dialog = document.getElementById("mark");
const anywhere = document.getElementById("mark-anywhere");
const more = document.getElementById("mark-more");
const marks = JSON.parse(layoutField.value || "[]") ?? [];
const PLACE = ["kind", "text", "sheet", "row", "column"];
const NAMES = { table: "Table", column: "Column", row: "Row", cover: "Label" };
let shown, wholeRow;

const inputsShown = () => dialog.querySelectorAll("[data-for]:not([hidden]) [data-field]");

function submitMarks(kept) {
  layoutField.value = JSON.stringify(kept);
  const scrolled = [...document.querySelectorAll(".sheet")].map((sheet) => sheet.scrollTop);
  sessionStorage.setItem(location.pathname, JSON.stringify([scrollY, scrolled]));
  layoutField.form.requestSubmit();
}

// A column shows the fields that suit its role, and those that hold something. The rest wait behind a button.
function showFields(all = false) {
  const role = dialog.querySelector(`#role-${shown.kind}`).value || shown.role;
  let isCut = false;
  for (const field of dialog.querySelectorAll("[data-for]")) {
    const input = field.querySelector("[data-field]");
    const applies = field.dataset.for.split(" ").includes(shown.kind);
    const roles = field.dataset.roles?.split(" ");
    const suits = shown.kind === "column" ? roles?.includes(role) : !["runs", "ignore"].includes(role);
    field.hidden = !applies || Boolean(roles && !all && !suits && !input.value && !(input.dataset.field in shown));
    isCut ||= applies && field.hidden;
  }
  if (more) more.hidden = !isCut;
}

function openMark(button) {
  const row = button.closest("[data-row]");
  shown = JSON.parse(button.dataset.mark || row.dataset.row);
  if (shown.kind === "cover" && !shown.text) shown = { ...JSON.parse(row.dataset.row), role: shown.role };
  wholeRow = row?.dataset.whole;
  document.getElementById("mark-title").textContent = `${NAMES[shown.kind]} ${shown.text ? `“${shown.text}”` : "with no name"}`;
  document.getElementById("mark-reason").textContent = shown.reason ?? "";
  showFields(true);
  for (const input of inputsShown()) {
    const now = String(shown[input.dataset.field] ?? "");
    input.placeholder = now;
    input.value = input.options && shown.kind !== "table" ? now : "";
    if (input.selectedIndex < 0) input.selectedIndex = 0;
  }
  showFields();
  anywhere.disabled = !shown.text;
  anywhere.checked = shown.kind === "column" && Boolean(shown.text);
  dialog.showModal();
}

function applyMark() {
  const mark = Object.fromEntries(PLACE.filter((name) => name in shown).map((name) => [name, shown[name]]));
  for (const input of inputsShown()) {
    const name = input.dataset.field;
    if (input.value.trim() && (name === "role" || input.value !== shown[name])) mark[name] = input.value.trim();
  }
  // To give a column of readings a dose or a serial says what its header is.
  if (mark.kind === "column" && ["measurement", "ignore"].includes(mark.role) && mark.role === shown.role) {
    mark.role = mark.step ? "dose_step" : mark.serial ? "unit_readings" : mark.parameter ? "measurement" : mark.role;
  }
  const { holds } = dialog.dataset;
  const needsRole = shown.role === "ignore" || (shown.role === "unread" && holds !== "readings");
  if (mark.kind === "table" && !mark.role && needsRole) mark.role = holds;
  if (mark.role === "header") mark.text = wholeRow;
  if (anywhere.checked && mark.kind !== "table") for (const name of PLACE.slice(2)) delete mark[name];
  const isSame = (other) => PLACE.every((name) => other[name] === mark[name]);
  const { role, reason, ...earlier } = marks.find(isSame) ?? {};
  submitMarks([...marks.filter((other) => !isSame(other)), { ...earlier, ...mark }]);
}

document.getElementById("sheet").addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.matches("[data-mark]")) openMark(button);
  if (button?.matches("[data-undo]")) submitMarks(marks.filter((_, index) => index !== Number(button.dataset.undo)));
  if (button?.id === "mark-apply") applyMark();
  if (button?.id === "mark-more") showFields(true);
  if (button?.id === "mark-cancel") dialog.close();
});
dialog.addEventListener("change", ({ target }) => target.matches("[data-field=role]") && showFields());
dialog.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("input")) return;
  event.preventDefault();
  applyMark();
});

// After a change the page comes back where it was. At first, a long cover is scrolled past.
const [pageTop, sheetTops] = JSON.parse(sessionStorage.getItem(location.pathname) ?? "[]");
sessionStorage.removeItem(location.pathname);
document.querySelectorAll(".sheet").forEach((sheet, index) => {
  const first = sheet.querySelector(".start:has(.reading, .unread)");
  sheet.scrollTop = sheetTops?.[index] ?? (first?.offsetTop > sheet.clientHeight ? first.offsetTop - 120 : 0);
});
if (pageTop) scrollTo(0, pageTop);
