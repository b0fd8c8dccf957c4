import io
from xml.etree import ElementTree

import altair as alt
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor

import plr_notebook as plr
from plr_notebook.charts import theme
from plr_notebook.charts.export import to_png_aside
from plr_notebook.charts.series import series_drawing

HOSTILE = '<script>alert(1)</script> "\\'


@pytest.fixture(scope="module")
def chart():
    return series_drawing(pd.date_range("2020-01-01", periods=30), np.arange(30.0), HOSTILE).chart()


def test_svg_holds_every_point_and_text_stays_text(chart, tmp_path):
    root = ElementTree.parse(plr.charts.save(chart, tmp_path / "a.SVG")).getroot()
    assert len(root.findall(".//{*}circle")) == 30
    assert HOSTILE in [text.text for text in root.findall(".//{*}text")]
    assert not root.findall(".//{*}script")


def test_png_is_opaque_unless_asked(chart, tmp_path):
    image = Image.open(plr.charts.save(chart, tmp_path / "a.png")).convert("RGBA")
    assert image.getpixel((0, 0)) == (255, 255, 255, 255)


def test_another_process_draws_the_same_picture(chart):
    pictures = to_png_aside(chart), plr.charts.to_png(chart, scale=1)
    aside, here = (np.asarray(Image.open(io.BytesIO(png)), float) for png in pictures)
    assert np.abs(aside - here).mean() < 0.1  # of 255; dots are placed to two decimals here


def test_png_at_a_chosen_resolution_keeps_its_size_in_print(chart, tmp_path):
    screen, fine = (Image.open(plr.charts.save(chart, tmp_path / f"{dpi}.png", dpi=dpi)) for dpi in (96, 300))
    assert fine.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert fine.width / 300 == pytest.approx(screen.width / 96, abs=0.01)
    with pytest.raises(plr.PLRError, match="dpi must lie"):
        plr.charts.save(chart, tmp_path / "a.png", dpi=5000)


def test_pdf_is_drawn_as_vectors_and_replaces_no_document(chart, tmp_path):
    for _ in range(2):
        content = plr.charts.save(chart, tmp_path / "a.pdf").read_bytes()
    assert content.startswith(b"%PDF") and b"/Font" in content and b"/Subtype /Image" not in content
    Image.new("RGB", (9, 9)).save(tmp_path / "scan.pdf")
    with pytest.raises(plr.PLRError, match="another kind"):
        plr.charts.save(chart, tmp_path / "scan.pdf")


def test_control_characters_break_no_picture():
    named = series_drawing(pd.date_range("2020-01-01", periods=3), np.arange(3.0), "a\x00\x1b[2Jb")
    assert "a\ufffd\ufffd[2Jb" in ElementTree.fromstring(plr.charts.to_svg(named)).itertext()
    assert plr.charts.to_png(named, scale=0.5).startswith(b"\x89PNG")


def test_translucent_marks_keep_their_colour():
    band = alt.Chart(pd.DataFrame({"a": [0]})).mark_rect(color=theme.RED, opacity=0.25).properties(height=50)
    image = Image.open(io.BytesIO(plr.charts.to_png(band, scale=1, background="transparent")))
    assert image.getpixel((0, 0))[3] == 0
    assert image.getpixel((100, 25)) == pytest.approx((*ImageColor.getrgb(theme.RED), 64), abs=4)


def test_refusals(chart, tmp_path):
    with pytest.raises(plr.PLRError, match=r"\.png or \.svg"):
        plr.charts.save(chart, tmp_path / "a.jpg")
    with pytest.raises(plr.PLRError, match="Expected a chart, not DataFrame"):
        plr.charts.to_svg(pd.DataFrame())
    with pytest.raises(plr.PLRError, match="no folder"):
        plr.charts.save(chart, tmp_path / "absent" / "a.svg")
    assert not list(tmp_path.iterdir())


def test_edited_and_joined_charts_still_show_offline(chart):
    bundle, _ = (chart.properties(title="Mine") & chart.properties(height=50))._repr_mimebundle_()
    assert set(bundle) == {"application/vnd.vegalite.v5+json", "image/png"}
    assert bundle["application/vnd.vegalite.v5+json"]["vconcat"][0]["title"] == "Mine"


def test_the_users_own_charts_are_untouched(chart):
    chart._repr_mimebundle_()
    assert (alt.theme.active, alt.renderers.active, alt.data_transformers.active) == ("default",) * 3
    assert "background" not in alt.Chart(pd.DataFrame({"a": [0]})).mark_point().to_dict()["config"]


@pytest.mark.parametrize("page", ["#ffffff", "#111111"])
def test_ink_can_be_read_on_light_and_dark_pages(page):
    def luminance(colour):  # WCAG 2.2
        channels = np.array(ImageColor.getrgb(colour)) / 255
        linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    darker, lighter = sorted(map(luminance, (theme.INK, page)))
    assert lighter / darker > 4
