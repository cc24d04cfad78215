"""The workbench's style sheet. Colours follow JupyterLab's theme, and are inherited elsewhere."""

ROOT = "nbemcc-workbench"

_RULE = "1px solid rgba(128, 128, 128, 0.4)"
_MONOSPACE = "font-family: var(--jp-code-font-family, monospace); font-size: 13px"
_RULES = {
    ".widget-box": "overflow: visible",
    ".widget-html, .widget-html-content": "min-width: 0; max-width: 100%; overflow-wrap: anywhere",
    ".widget-html-content": "line-height: 1.45; color: var(--jp-content-font-color1, inherit)",
    ".widget-html:has(.widget-html-content:empty)": "display: none",
    ".widget-tab-contents": "padding: 12px; overflow: visible",
    ".widget-checkbox input": "margin-left: 0; vertical-align: middle",
    ".widget-checkbox label": "width: auto",
    ".widget-button, .widget-upload, .widget-toggle-button": "border-radius: 3px; padding: 0 14px",
    ".nbemcc-row": "flex-flow: row wrap; align-items: center; gap: 2px 12px; margin: 2px 0",
    ".nbemcc-columns": "flex-flow: row wrap; align-items: flex-start; gap: 4px 20px",
    ".nbemcc-card": f"border: {_RULE}; border-radius: 4px; padding: 8px; margin-top: 8px",
    ".widget-textarea label": "text-align: left",
    ".widget-dropdown > select": "appearance: auto; background-image: none; padding-right: 4px",
    ".nbemcc-cells .widget-checkbox": "min-width: 280px",
    ".nbemcc-cells .nbemcc-row": "gap: 0",
    ".nbemcc-code textarea, .nbemcc-code input": _MONOSPACE,
    ".nbemcc-cell": f"{_MONOSPACE}; border: {_RULE}; padding: 8px; margin: 6px 0; max-height: 22em; overflow: auto;"
    "white-space: pre; user-select: all; background: rgba(128, 128, 128, 0.1)",
    ".nbemcc-error": f"{_MONOSPACE}; white-space: pre-wrap",
    "table": "border-collapse: collapse; font-size: 13px; display: block; overflow-x: auto; overflow-wrap: normal",
    "th, td": "padding: 2px 10px 2px 0; vertical-align: top",
    "td:last-child div": "white-space: nowrap",
    "tr:has(div) + tr": f"border-top: {_RULE}",
    "thead": f"border-bottom: {_RULE}",
}


def style_sheet() -> str:
    rules = (
        ", ".join(f".{ROOT} {selector}" for selector in selectors.split(", ")) + f" {{{declarations}}}"
        for selectors, declarations in _RULES.items()
    )
    return "<style>" + "\n".join(rules) + "</style>"
