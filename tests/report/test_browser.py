"""Each kind of page in Chromium, opened from a file with no network."""

import re
import shutil
from urllib.parse import unquote

import numpy as np
import pytest

from foxspec.products.flags import FLAGS
from foxspec.products.spectrum import read_spectrum
from foxspec.report.instrument_page import write_instrument_page
from foxspec.report.pages import frame_page, write_assets
from foxspec.report.star_page import Star, write_star_page
from tests.support.project import NIGHT
from tests.support.series import PLANET_D, PLANET_MS, made_up_history, made_up_series

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=30_000)

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium on the PATH")


@pytest.fixture(scope="module")
def browser(reported):
    """After the run, which forks, as a process with Playwright's threads should not."""
    with playwright.sync_playwright() as driver:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        yield driver.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def page(browser):
    """It fails the test on any error or warning, dialog, or request for what is not a file."""
    faults, context = [], browser.new_context(offline=True, viewport={"width": 1200, "height": 800})
    page = context.new_page()
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "blob:", "data:")) or faults.append(request.url)
    )
    yield page
    context.close()
    assert faults == []


def drawn(page, plot):
    page.locator(f"#{plot}").scroll_into_view_if_needed()
    page.wait_for_selector(f"#{plot}.drawn")
    return page.locator(f"#{plot}")


def draw_all(page):
    for plot in page.locator(".plot").evaluate_all("plots => plots.map(plot => plot.id)"):
        drawn(page, plot)
    assert not re.search(r"[-−]0\.0+\b|NaN|undefined|null", page.locator("main").inner_text())


def place_of(page, plot, trace, index):
    return drawn(page, plot).evaluate(
        """(plot, [trace, index]) => {
            const { xaxis, yaxis } = plot._fullLayout, { x, y } = plot.data.at(trace);
            const box = plot.getBoundingClientRect();
            return [box.x + xaxis._offset + xaxis.d2p(x.at(index)), box.y + yaxis._offset + yaxis.d2p(y.at(index))];
        }""",
        [trace, index],
    )


def hover(page, plot, trace=0, index=0):
    """Move the mouse onto a point, and return its label."""
    page.mouse.move(0, 0)
    expect(page.locator(".hovertext")).to_have_count(0)
    page.mouse.move(*place_of(page, plot, trace, index))
    label = page.wait_for_selector(f"#{plot} .hovertext")
    return " ".join(line.text_content() for line in label.query_selector_all(".line") or [label])


def click_through(page, to):
    page.mouse.down()
    page.mouse.up()
    page.wait_for_url(lambda url: unquote(url).endswith(to))


def test_from_the_front_page_to_a_night_a_frame_its_star_and_the_instrument(page, reported, hostile_name):
    frames = {name: frame.id for name, frame in reported.frames.items()}
    page.goto((reported.layout.report / "index.html").as_uri())
    assert page.locator(".lead img").evaluate("image => image.naturalWidth") == 1100
    label = hover(page, "by-night", index=-1)
    assert hostile_name in label and FLAGS["shifted"].meaning in label

    click_through(page, f"nights/{NIGHT}.html")
    draw_all(page)
    assert "m/s" in hover(page, "residuals-0-A")
    label = hover(page, "snr", index=1)
    assert frames["shifted"] in label and hostile_name in label and FLAGS["shifted"].meaning in label

    click_through(page, frame_page(str(NIGHT), frames["shifted"]))
    draw_all(page)
    expect(page.locator("#flags")).to_contain_text(FLAGS["shifted"].meaning)
    page.get_by_role("link", name=hostile_name).click()

    expect(page.locator("h1")).to_have_text(hostile_name)
    draw_all(page)
    label = hover(page, "series", trace=-1)
    assert frames["faint"] in label and FLAGS["low_snr"].meaning in label
    click_through(page, frame_page(str(NIGHT), frames["faint"]))
    expect(page.locator("#flags")).to_contain_text(FLAGS["low_snr"].meaning)  # which only the star's job knows

    page.get_by_role("link", name="Instrument").click()
    draw_all(page)
    assert "Read noise, blue chip" in hover(page, "read_noise")
    click_through(page, f"nights/{NIGHT}.html")


def test_a_frames_page_shows_its_spectrum_and_zooms(page, reported):
    frame = reported.frames["plain"].id
    spectrum = read_spectrum(reported.layout.out / reported.rows()[frame]["path"])
    page.goto((reported.layout.report / frame_page(str(NIGHT), frame)).as_uri())
    plot = drawn(page, "spectrum")
    wave, flux = np.array(plot.evaluate("plot => [plot.data[5].x, plot.data[5].y]"), float)
    good = spectrum.qual[5] == 0
    assert wave == pytest.approx(spectrum.wave[5], abs=0.002) and (np.isfinite(flux) == good).all()
    assert np.corrcoef(flux[good], spectrum.spec[5, good])[0, 1] > 0.995
    assert f"order {spectrum.orders['ORDER'][5]}" in hover(page, "spectrum", 5, 500)

    (left, y), (right, _) = place_of(page, "spectrum", 5, 100), place_of(page, "spectrum", 5, 900)
    page.mouse.move(left, y)
    page.mouse.down()
    page.mouse.move(right, y, steps=4)
    page.mouse.up()
    expect(page.locator("#command")).to_contain_text("--range")
    shown = map(float, page.locator("#command").inner_text().split()[-2:])
    assert list(shown) == pytest.approx(wave[[100, 900]], abs=0.5)


def test_a_star_folds_at_the_best_a_typed_or_a_clicked_period_and_shows_what_is_clipped(page, tmp_path, harps):
    table = made_up_series(60)
    table.loc[7, ["rv", "flags"]] = 900, "drift_failed"
    table.loc[9, "rv"] = -0.001
    table["bis"] += 2 * table["rv"]
    write_assets(tmp_path)
    path = tmp_path / "stars" / "star.html"
    write_star_page(path, path.with_suffix(".png"), Star("Made up", tmp_path / "star", table), harps)
    page.goto(path.as_uri())
    label = hover(page, "series", trace=-1)
    assert "RV 900.00" in label and "off the scale" in label and FLAGS["drift_failed"].meaning in label
    assert drawn(page, "series").evaluate("plot => plot.data.at(-1).marker.symbol") == ["triangle-up-open"]
    expect(page.locator(".notice", has_text="correlates")).to_contain_text("Bisector span")
    page.locator("#rows summary").click()
    expect(page.locator("#rows tbody tr")).to_have_count(60)
    draw_all(page)

    def amplitude():
        return float(re.search(r"K = (\S+) ±", page.locator("#fit").inner_text())[1])

    assert float(page.input_value("#period")) == pytest.approx(PLANET_D, rel=0.001)
    assert amplitude() == pytest.approx(PLANET_MS, abs=0.6)
    page.fill("#period", "-3")
    expect(page.locator("#fit")).to_have_text("Type a period above zero.")
    page.fill("#period", "5,1")
    expect(page.locator("#fit")).to_contain_text("K =")
    assert amplitude() < PLANET_MS / 2

    peak = drawn(page, "periodograms").evaluate("({ data: [{ y }] }) => y.indexOf(Math.max(...y))")
    assert "RV: 17.3" in hover(page, "periodograms", 0, peak).replace("17.29", "17.3")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#period")).to_have_value(re.compile(r"17\.[23]"))
    assert amplitude() == pytest.approx(PLANET_MS, abs=0.6)


def test_the_instruments_page_rings_an_outlier(page, tmp_path, harps):
    sets = made_up_history(odd=[17])
    write_assets(tmp_path)
    write_instrument_page(tmp_path / "instrument.html", sets, harps)
    page.goto((tmp_path / "instrument.html").as_uri())
    draw_all(page)
    label = hover(page, "read_noise", trace=-1)
    assert sets[17].night in label and "an outlier" in label and "off the scale" in label
