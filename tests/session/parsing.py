from holodrive import Session
from holodrive.session.document import parse_document
from holodrive.session.session import patch_session


def parse_session(text, name="session"):
    """The inverse of `to_yaml`. No file is touched."""
    data, origins = parse_document(text, name)
    return patch_session(Session(), {} if data is None else data, origins)
