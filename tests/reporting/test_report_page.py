"""The page in a real browser."""

import json
import shutil

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on the PATH")


def test_the_page_works_offline_and_its_sliders_agree_with_the_command_line(small_fit_folder, call):
    from playwright.sync_api import sync_playwright

    address, errors, requests = (small_fit_folder / "report.html").as_uri(), [], []
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        page = browser.new_context(offline=True).new_page()
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")

        def assert_agrees(*flags):
            abc = json.loads(call("ofl", small_fit_folder, "--json", *flags)[1])["abc"]
            for key in ("max_abc_t", "sigma_b_abc_t", "buffer_abc_t", "abc_t"):
                assert float(page.get_attribute(f"#{key}", "data-tonnes")) == pytest.approx(
                    abc[key], rel=1e-5
                )
            for row, key in (("abc_t", "abc_pstar"), ("buffer_abc_t", "buffer_pstar")):
                assert float(page.get_attribute(f"#{row}", "data-chance")) == pytest.approx(
                    abc[key], abs=1e-5
                )
            cells = page.locator("#abc_t td").all_inner_texts()
            assert cells[1] == f"{abc['abc_t']:,.0f}"
            assert float(cells[4].rstrip("%")) == pytest.approx(100 * abc["abc_pstar"], abs=0.051)

        assert_agrees()
        for pstar, sigma_b, buffer in (("0.25", "0.3", "0.1"), ("0.01", "1", "0"), ("0.4", "0", "0.05")):
            for key, value in (("pstar", pstar), ("sigma_b", sigma_b), ("buffer", buffer)):
                page.fill(f"#{key}", value)
            assert_agrees("--pstar", pstar, "--sigma-b", sigma_b, "--buffer", buffer)
        page.click("#sliders button")
        assert_agrees()

        # On A4 paper nothing is cut off at the side, and folded tables are printed too.
        page.set_viewport_size({"width": 680, "height": 1000})
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
        assert page.evaluate(
            "[...document.querySelectorAll('table')].every(table => table.checkVisibility())"
        )
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
