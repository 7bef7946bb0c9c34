"""Records the README's animation from a run's report: ./run python docs/record_demo.py out/demo/report.html"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

SIZE, SPEED, FRAME_SECONDS, LAST_FRAME_SECONDS = (720, 400), 3, 0.08, 1.5
SHOW = """time => {
    byId("time").value = time;
    byId("time").dispatchEvent(new Event("input"));
}"""


def main(report: Path) -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"])
        page = browser.new_page()
        page.goto(report.absolute().as_uri())
        page.add_style_tag(content=f"canvas {{ width: {SIZE[0]}px; height: {SIZE[1]}px; border-radius: 0; }}")
        page.check("[name=camera][value=product]")
        page.click("[data-zoom='2']", click_count=6)
        frames = []
        for index in range(int(page.evaluate("scene.seconds") / SPEED / FRAME_SECONDS) + 2):
            page.evaluate(SHOW, index * SPEED * FRAME_SECONDS)
            frames.append(Image.open(io.BytesIO(page.locator("#view").screenshot())).convert("RGB"))
    durations = [1000 * FRAME_SECONDS] * (len(frames) - 1) + [1000 * LAST_FRAME_SECONDS]
    file = Path(__file__).with_name("demo.webp")
    frames[0].save(file, save_all=True, append_images=frames[1:], duration=durations, loop=0, quality=70)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
