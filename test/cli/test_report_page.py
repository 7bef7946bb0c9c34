"""In a real browser."""

import io

import numpy as np
from PIL import Image
from samples import cad_assembly, peg_in_block, sealed_ball, write_meshes

NAMES = ["<script>", "<img src=x onerror=alert(1)> é"]


def opened(page, folder):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((folder / "report.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]


def view(page):
    return np.array(Image.open(io.BytesIO(page.locator("#view").screenshot())).convert("RGB"), int)


def slide(page, name, value):
    page.locator(name).evaluate(
        "(input, value) => { input.value = value; input.dispatchEvent(new Event('input')); }", value
    )
    return view(page)


def differ(a, b):
    return (np.abs(a - b).sum(axis=2) > 30).mean() > 0.003


def test_a_runs_report_plays_back_offline_and_names_stay_text(page, tmp_path):
    source = write_meshes(tmp_path / "in", dict(zip(NAMES, peg_in_block().values(), strict=True)))
    assert cad_assembly("run", source, "--units", "mm", "-o", tmp_path).returncode == 0
    opened(page, tmp_path)
    assert sorted(text.strip() for text in page.locator("#parts td:first-child").all_inner_texts()) == sorted(NAMES)
    assert (page.locator("#timeline rect").count(), page.locator(".plot").count(), page.locator(".graph").count()) == (
        6,
        3,
        2,
    )
    assert differ(view(page), slide(page, "#time", 2.5))
    assert NAMES[0] in page.locator("tr.now").inner_text()
    page.locator("#steps tr").last.click()
    page.check("#close")
    assert differ(view(page), slide(page, "#explode", 1))
    page.click("#play")
    page.wait_for_function("() => document.getElementById('clock').value.startsWith('1.')")


def test_a_plans_report_shows_the_parts_going_in(page, tmp_path):
    assert cad_assembly("plan", write_meshes(tmp_path, peg_in_block()), "--units", "mm", "-o", tmp_path).returncode == 0
    opened(page, tmp_path)
    assert "Nothing has been simulated" in page.inner_text("body")
    assert differ(view(page), slide(page, "#time", 1.0))


def test_a_failed_plans_report_shows_the_locked_parts_in_red(page, tmp_path):
    assert cad_assembly("plan", write_meshes(tmp_path, sealed_ball()), "--units", "mm", "-o", tmp_path).returncode == 1
    opened(page, tmp_path)
    assert page.locator("#locked li").all_inner_texts() == ["ball", "shell"]
    assert (view(page) @ (1, -1, 0) > 40).mean() > 0.05
