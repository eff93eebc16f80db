"""The report, in Chromium."""
import pytest
from selenium.webdriver import Keys

from support.browser import PHONE
from support.programs import BUILD, mbwuctl, run
from support.tables import imported, rounds


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """Of a simulated run, which has every section."""
    folder = tmp_path_factory.mktemp("report") / "run"
    run(BUILD / "tests/bench/simulate_run", folder, 3, 12, 10)
    mbwuctl("report", folder, expect=(0, 3))
    return folder / "report.html"


def test_every_chart_is_drawn_and_nothing_is_fetched(full, browser):
    browser.open(full)
    assert len(browser.chart_titles()) >= 12


def test_it_fits_a_phone(full, browser):
    browser.open(full, size=PHONE)
    assert not browser.scrolls_sideways()


def test_it_prints(full, browser, tmp_path):
    browser.open(full)
    browser.print_pdf(tmp_path / "report.pdf")
    assert b"/Subtype /Image" in (tmp_path / "report.pdf").read_bytes()


def test_tables_read_without_scripts(tmp_path, browser):
    imported(tmp_path / "run", rounds(500))
    browser.open(tmp_path / "run/report.html", scripts=False)
    assert "64.0 %" in browser.text() and "imported" in browser.text("table")


def test_a_changed_price_changes_the_saving(tmp_path, browser):
    imported(tmp_path / "run", rounds(500))
    browser.open(tmp_path / "run/report.html")
    saving, price = "[data-key='purchase-saving-1'] .value", browser.find("input[value='180']")
    assert browser.text(saving) == "64.0 %"
    price.send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.BACKSPACE)
    assert "%" not in browser.text(saving)
    price.send_keys("250")
    assert browser.text(saving) == "50.0 %"


def test_a_name_stays_text(tmp_path, browser):
    name = "</script><b>x"
    imported(tmp_path / "run", rounds(500, board=name))
    browser.open(tmp_path / "run/report.html")
    assert name in browser.text("table") and "x" not in [b.text for b in browser.find_all("b")]
