import html
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from nucascade.analysis import report
from nucascade.analysis.pictures import names, write_cascade
from nucascade.analysis.queries.budgets import budget
from nucascade.analysis.report import write_report
from nucascade.physics.errors import InputError
from support.genealogies import CONFIGURATION, PartBuilder, write_run

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)>\"'&amp;{{7*7}}$x$"
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """An incomplete run with markup in its name and configuration, and its report."""
    folder = tmp_path_factory.mktemp("report")
    part = PartBuilder()
    part.inject(z=3)
    tau, _ = part.interact(*part.inject(z=3), "nunubar_tautau", {15: 0.6, 22: 0.4}, z=1)
    part.decay(tau, {16: 0.5, 11: 0.3, -12: 0.2})
    configuration = CONFIGURATION | {
        "source": CONFIGURATION["source"] | {"file": f"</script>{MARKUP}"}
    }
    run = write_run(folder / MARKUP, [part], configuration=configuration, requested=5)
    assert write_report(run, folder / "report.html").ok
    return run, folder / "report.html"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.fail("Chromium is not on PATH: install Debian's package with `apt install chromium`")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Open a file. The test fails if the page logs, throws, or asks for anything else."""
    page = browser.new_page(offline=True)
    complaints, requests, visited = [], [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: complaints.append(str(message)))
    page.on("request", lambda request: requests.append(request.url))

    def open_file(path):
        visited.append(path.as_uri())
        page.goto(path.as_uri())
        return page

    yield open_file
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == visited


def text_of(path):
    return html.unescape(re.sub(r"<[^>]*>", " ", path.read_text(encoding="utf-8")))


def test_public_names():
    assert report.__all__ == ["write_report"]


def test_it_loads_whole_and_users_text_stays_text(written, visit):
    run, path = written
    page = visit(path)
    assert page.locator("h2").all_inner_texts() == [
        "Energy budget",
        "Spectra",
        "Survival",
        "Cascades",
        "Configuration",
        "Verify",
        "Versions",
    ]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
    assert page.inner_text("h1") == f"Run {MARKUP}"
    assert f"</script>{MARKUP}" in page.inner_text("#configuration")
    assert page.locator(".warning").all_inner_texts() == run.caveats


def test_a_branch_opens_and_closes(written, visit):
    page = visit(written[1])
    tau, electron = (page.locator(".branch", has_text=name) for name in ("τ⁻ 3.0×10²¹", "e⁻ 9.0"))
    assert electron.count() == 0
    tau.click()
    assert electron.is_visible()
    tau.click()
    assert electron.count() == 0
    assert page.locator(".branch", has_text="γ 2.0×10²¹").is_visible()


def test_a_page_of_one_cascade_opens_deeper_than_html_nests(tmp_path, visit):
    part = PartBuilder()
    (neutrino,) = part.inject()
    for _ in range(600):
        (neutrino,) = part.interact(neutrino, "nunu_elastic", {12: 1}, z=5)
    write_cascade(write_run(tmp_path / "run", [part]), 0, tmp_path / "deep.html")
    page = visit(tmp_path / "deep.html")
    page.eval_on_selector(".deeper", "button => { for (let n = 0; n < 600; n++) button.click() }")
    assert page.locator(".branch").count() == 601
    assert "arrives" in page.locator(".branch").last.inner_text()


def test_the_budget_has_its_errors(written):
    run, path = written
    rows = budget(run).rows
    assert len(rows) == 3
    for share, error in rows.select("share", "share_error").iter_rows():
        assert names.with_error(100 * share, 100 * error) in text_of(path)


def test_a_damaged_record_is_reported_as_such(tmp_path):
    part = PartBuilder()
    part.inject()
    run = write_run(tmp_path / "run", [part])
    file = next((run.path / "particles").iterdir())
    file.write_bytes(bytes(file.stat().st_size))
    verification = write_report(run, tmp_path / "report.html")
    assert "It is too damaged to give results." in text_of(tmp_path / "report.html")
    assert verification.faults[0] in text_of(tmp_path / "report.html")


def test_one_primary_and_no_arrivals(tmp_path):
    part = PartBuilder()
    part.interact(*part.inject(), "nunubar_ee", {}, z=1)
    write_report(write_run(tmp_path / "run", [part]), tmp_path / "report.html")
    assert "Nothing arrives at Earth." in text_of(tmp_path / "report.html")


def test_another_ending_is_refused(written, tmp_path):
    with pytest.raises(InputError, match=r"must end in \.html"):
        write_report(written[0], tmp_path / "report.pdf")
