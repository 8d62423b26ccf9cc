"""The controls by which a Projector plays a sequence."""

from collections.abc import Callable

from holodrive.errors import HolodriveError, InputError
from holodrive.realtime.loop import Loop
from holodrive.realtime.memory import refusing_what_is_too_large
from holodrive.realtime.opening import Showable
from holodrive.realtime.playlist import Playlist, about_item
from holodrive.realtime.present.records import FrameRecord


class SequenceLoop(Loop):
    """Sequences go by number, since their caller is in another process."""

    def _begin(self, on_exit: Callable[..., object]) -> None:
        self._playlists: dict[int, Playlist] = {}
        super()._begin(on_exit)

    def begin_sequence(self, refreshes: int) -> int:
        """Returns the sequence's number. It takes over once its first items have been offered."""
        with self._overtaking.arriving(awaited=True) as number, self._changing:
            self._require_running()
            playlist = self._playlists[number] = Playlist(refreshes, self.system.device)
            self._generator.play(playlist)
            return number

    def offer(self, sequence: int, item: Showable) -> list[FrameRecord]:
        """Add the next item once there is room. Returns the records that are newly complete."""
        playlist = self._playlists[sequence]
        with self._changing, refusing_what_is_too_large():
            try:
                with self._opened(item, self.system) as feed:
                    if not feed.still:
                        raise InputError("It moves, but an item is one picture. Render it first.")
                    if feed.frame:
                        playlist.flat_watch.check(feed.frame.rgb, f"Item {playlist.offered}")
                    elif not playlist.offered and self._needs_trials(feed):
                        # The timings are shared, so the first item need not wait for them.
                        self._prepared(
                            self.system, feed.scene, False, self._generator.runner
                        ).close()
            except HolodriveError as error:
                raise about_item(playlist.offered, error) from None
            self._source = None
        return playlist.offer(feed)

    def finish_sequence(self, sequence: int) -> list[FrameRecord]:
        """Return its last records, once every item has been shown."""
        try:
            return self._playlists[sequence].finish()
        finally:
            self.cancel_sequence(sequence)

    def cancel_sequence(self, sequence: int) -> None:
        if playlist := self._playlists.pop(sequence, None):
            playlist.cancel("It was stopped")
