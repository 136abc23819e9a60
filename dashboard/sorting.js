// A click on a table's heading puts the order in the address. The server sorts, since it has all the rows.
if (!window.pumplabSorts) {
  window.pumplabSorts = true;
  document.addEventListener("click", (event) => {
    const heading = event.target.closest("button[data-sort]");
    if (!heading) return;
    const address = new URL(window.location);
    address.searchParams.set("sort", heading.dataset.sort);
    window.history.replaceState({}, "", address);
    window.dispatchEvent(new PopStateEvent("popstate"));
  });
}
