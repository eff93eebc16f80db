"""Money keeps its currency from the campaign or profile to the page's own scripts."""
import json

from selenium.webdriver import Keys

from support.campaigns import Site
from support.programs import ROOT, mbwuctl
from support.tables import imported, rounds


def test_a_campaign_in_euros_is_reported_in_euros(tmp_path):
    site = Site(tmp_path)
    site.write({"host": {"media": site.directories("disk"), "cost": "€5,500"}},
               setups=["integrated"], medium={"cost": "90 EUR"})
    results = site.run()
    assert (results["currency"], results["results"][0]["cost"]) == ("EUR", 5590)
    assert "€/MBWU" in site.done.stdout and "$" not in site.done.stdout


def test_two_currencies_in_a_campaign_are_refused(tmp_path):
    site = Site(tmp_path)
    site.write({"host": {"media": site.directories("disk"), "cost": "€5,500"}},
               medium={"cost": "$90"})
    said = site.mbwuctl("check", site.campaign, expect=2).stderr
    assert "medium.cost: this price is in USD, but another is in EUR" in said


def test_a_profile_keeps_its_currency(tmp_path):
    profile = tmp_path / "profile.yaml"
    text = (ROOT / "workloads/examples/bep-table-4.yaml").read_text()
    profile.write_text(text.replace("$", "").replace("ssd: ", "ssd: £", 1))
    assert json.loads(mbwuctl("bep", profile, "--json").stdout)["currency"] == "GBP"
    printed = mbwuctl("bep", profile).stdout
    assert "£" in printed and "$" not in printed


def test_the_page_works_prices_out_again_in_the_same_currency(tmp_path, browser):
    imported(tmp_path / "run", rounds(500).replace("cost", "cost (CHF)"))
    browser.open(tmp_path / "run/report.html")
    browser.find("input[value='180']").send_keys(Keys.CONTROL, "a", Keys.NULL, "250")
    assert browser.text("[data-key='purchase-1'] .value") == "CHF 250"
    assert "$" not in browser.text()
