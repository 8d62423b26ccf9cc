"""Video files, played by their timestamps."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import av
from av.container import InputContainer

from holodrive.files.formats import reading
from holodrive.files.pictures.containers import decode, decoder_for, open_video, stated_duration
from holodrive.files.pictures.cropping import container_crop
from holodrive.sources.clips import Clip, Report, Shots
from holodrive.sources.frames import FrameConverter

RESTARTING_CLOCK: Any = av.format.Flags.ts_discont.value
SPLICE_S = 10
"""In a broadcast stream, a longer jump in time is a splice and not a pause."""
REPORT_EVERY = 250
"""Frames that must pass before more damage is worth another warning."""


class Decoded(NamedTuple):
    frame: av.VideoFrame
    pixel_aspect: float


class Video(Clip):
    def _shots(self, report: Report) -> Shots:
        container, stream = open_video(self.path)
        with container, reading(self.path):
            promised = stated_duration(container, stream)
            if not self.endless:
                self.duration_s = promised
            with self.path.open("rb") as file:
                size = stream.codec_context.width, stream.codec_context.height
                crop = container_crop(file, container.format.name, stream.index, size)
            cover_art = av.stream.Disposition.attached_pic
            if sum(not one.disposition & cover_art for one in container.streams.video) > 1:
                report(f"{self.path} has several video tracks. Number {stream.index + 1} is shown.")
            convert, played = FrameConverter(crop=crop), Fraction(0)
            for shown, duration in _timed(self._good_frames(container, stream, report), stream):
                convert.pixel_aspect = shown.pixel_aspect
                yield convert(shown.frame), duration
                played += duration
            if promised and 0 < played < promised - max(0.25, 2 * float(_period(stream))):
                report(
                    f"{self.path} ends after {float(played):.1f} of its {promised:.1f} s: "
                    "it is truncated or damaged."
                )

    def _good_frames(
        self, container: InputContainer, stream: av.VideoStream, report: Report
    ) -> Iterator[Decoded]:
        decoder = decoder_for(stream)
        decoder.thread_type = "AUTO"
        aspect = float(stream.sample_aspect_ratio or 1)
        # A container that contradicts its stream has the last word, as in players.
        follows_stream = aspect == float(decoder.sample_aspect_ratio or 1)
        quiet_until, good = 0, 0
        for index, frame in enumerate(decode(container, stream, decoder)):
            if self._closed.is_set():
                return
            if frame is not None:
                good += 1
                # The decoder runs ahead of its frames, but only a key frame can change the aspect.
                if follows_stream and frame.key_frame:
                    aspect = float(decoder.sample_aspect_ratio or 1)
                yield Decoded(frame, aspect)
            elif index >= quiet_until:
                quiet_until = index + REPORT_EVERY
                report(f"{self.path} is damaged after frame {good}. The last good frame is held.")


def _period(stream: av.VideoStream) -> Fraction:
    return 1 / Fraction(stream.guessed_rate or stream.average_rate or 25)


def _timed(frames: Iterator[Decoded], stream: av.VideoStream) -> Iterator[tuple[Decoded, Fraction]]:
    """Each frame with the time until the next, or its own duration where stamps make no sense."""
    container, tick, period = stream.container, stream.time_base or Fraction(0), _period(stream)
    spliced = container.format.flags & RESTARTING_CLOCK
    # AVI stores no presentation times: the ones FFmpeg makes up ignore reordered frames.
    stamp = "dts" if container.format.name == "avi" else "pts"

    def own_duration(frame: av.VideoFrame) -> Fraction:
        stated = (frame.duration or 0) * tick
        return stated if stated > 0 and abs(stated - period) > tick else period

    held = next(frames, None)
    if held is None:
        return
    for following in frames:
        start, end = getattr(held.frame, stamp), getattr(following.frame, stamp)
        step = Fraction(0) if None in (start, end) else (end - start) * tick
        yield held, own_duration(held.frame) if step <= 0 or (spliced and step > SPLICE_S) else step
        held = following
    yield held, own_duration(held.frame)
