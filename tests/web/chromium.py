"""What every page is held to in a real browser."""

from axe_playwright_python.sync_playwright import Axe

PHONE = {"viewport": {"width": 320, "height": 568}, "is_mobile": True, "has_touch": True}


def assert_accessible(page):
    results = Axe().run(page)
    assert results.violations_count == 0, results.generate_report()


def assert_fits_a_phone(page):
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    sizes = page.locator("button, .option, a:not(li a), summary, input[type=number]").evaluate_all(
        "all => all.map(one => Math.min(one.offsetWidth, one.offsetHeight))"
    )
    assert all(size >= 44 for size in sizes), sizes
