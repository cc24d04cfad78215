import re

import pytest
from playwright.sync_api import expect
from survey import CSV, pns

import nbemcc
from nbemcc.base.precision import interval_text


def test_from_a_survey_to_a_figure_by_mouse_then_save_and_reopen(app, page, tmp_path):
    assert app.startswith("http://127.0.0.1:")
    assert "token" not in (bare := app.partition("?")[0]) and page.request.get(bare, max_redirects=0).status != 200
    bench = page.locator(".nbemcc-workbench")
    panel = bench.locator(".widget-tab-contents > :visible")
    text = panel.get_by_label("Model")

    def button(name):
        return bench.get_by_role("button", name=name, exact=True)

    def upload(label, path):
        with page.expect_file_chooser() as chooser:
            bench.get_by_role("button", name=label).click()
        chooser.value.set_files(path)

    def download(label):
        with page.expect_download() as started:
            button(label).click()
        started.value.save_as(path := tmp_path / started.value.suggested_filename)
        return path

    def drag(tail, head):
        button(tail).drag_to(button(head))

    page.goto(app)
    (tmp_path / "survey.csv").write_bytes(CSV)
    upload("Upload a table", tmp_path / "survey.csv")
    for count, column in enumerate(("age", "tutor", "exam"), 1):
        panel.get_by_label(column, exact=True).first.click()
        expect(panel.locator(".nbemcc-variable")).to_have_count(count)
    expect(panel.get_by_role("img", name="A histogram")).to_be_visible()
    button("Fewer bands").click()
    expect(panel.get_by_label("Cut 2")).to_have_count(0)
    panel.get_by_label("Cut 1").fill("40")
    panel.get_by_label("Cut 1").blur()

    bench.get_by_role("tab", name="Model").click()
    expect(text).to_have_value(re.compile("age: cut 40\n"))
    for tail, head in (("age", "tutor"), ("age", "exam"), ("tutor", "exam")):
        drag(tail, head)
        expect(button(f"{tail} → {head}")).to_have_count(1)
    drag("exam", "age")
    expect(panel.get_by_role("alert")).to_contain_text("would have a cycle")
    button("age → exam").click()
    button("Never raises").click()
    expect(text).to_have_value(re.compile(r"age -> exam \[decreasing]"))
    button("Remove").click()
    expect(text).not_to_have_value(re.compile("age -> exam"))
    button("Undo").click()
    expect(text).to_have_value(re.compile("decreasing"))
    button("Undo").click()
    expect(button("age → exam")).to_have_count(1)
    button("Move").click()
    button("age").drag_to(panel.get_by_role("group"), target_position={"x": 100, "y": 60})
    expect(text).to_have_value(re.compile(r"age \[pos="))

    bench.get_by_role("tab", name="Query").click()
    button("Bound").click()
    answer = f"{interval_text(*pns([40]))} (sharp bounds)"
    expect(panel).to_contain_text(answer)
    assert "</svg>" in download("SVG").read_text()
    saved = download("Save")
    assert tuple(nbemcc.Workbench.load(saved, panels="run").bounds[0]) == pytest.approx(pns([40]), abs=1e-4)

    page.goto(app)
    expect(button("Try an example")).to_be_visible()
    upload("Open saved work", saved)
    expect(panel).to_contain_text(answer)
    expect(panel).not_to_contain_text("STALE")
