// A link in a table opens its page without a reload, so that the session and its choices stay. A heading sorts.
window.lpfTables ??= document.addEventListener("click", (event) => {
    const link = event.target.closest(".lpf-table a");
    if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
        event.preventDefault();
        history.pushState({}, "", link.href);
        dispatchEvent(new PopStateEvent("popstate"));
        if (link.closest(".st-key-choices")) {
            document.querySelector(".st-key-chosen").scrollIntoView({ behavior: "smooth" });
        }
    }
    const heading = event.target.closest(".lpf-table th");
    if (heading) {
        const table = heading.closest("table");
        const sign = heading.ariaSort === "descending" ? 1 : -1;
        table.querySelectorAll("th").forEach((other) => other.removeAttribute("aria-sort"));
        heading.ariaSort = sign === 1 ? "ascending" : "descending";
        const rank = (row) => Number(row.cells[heading.cellIndex].dataset.rank);
        table.tBodies[0].append(...[...table.tBodies[0].rows].sort((one, other) => sign * (rank(one) - rank(other))));
    }
}) ?? true;
