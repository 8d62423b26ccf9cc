import av
import numpy as np

from holodrive.session.settings import SourceSettings
from holodrive.sources import first_scene
from tests.sources.media import layout


def test_a_title_in_a_legacy_code_page_does_not_stop_a_video(tmp_path):
    path = tmp_path / "old.avi"
    with av.open(str(path), "w") as container:
        container.metadata["title"] = "cafX"
        stream = container.add_stream("mpeg4", rate=25, width=32, height=16)
        white = av.VideoFrame.from_ndarray(np.full((16, 32, 3), 255, np.uint8), format="rgb24")
        container.mux([*stream.encode(white), *stream.encode()])
    assert b"cafX" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"cafX", "café".encode("cp1252")))
    pixels = first_scene(SourceSettings(input=str(path)), layout((8, 8))).pixels
    assert pixels.shape == (16, 32, 3)
    assert pixels.min() > 245
