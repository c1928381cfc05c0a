"""Archives unpack within their folder and within the limits."""

import io
import tarfile
import zipfile

import pytest

from emgbio.errors import EmgbioError
from emgbio.formats import limits, unpack


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return path


def tarred(path, files):
    with tarfile.open(path, "w:gz") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return path


both = pytest.mark.parametrize("pack", [zipped, tarred])


def written(tmp_path):
    return {path.name for path in tmp_path.rglob("*") if path.is_file()} - {"archive"}


@both
def test_files_land_in_their_folders(tmp_path, pack):
    unpack(pack(tmp_path / "archive", {"./lab/a.csv": b"1", "lab\\day 2\\b.csv": b"2"}), tmp_path / "out")
    assert (tmp_path / "out/lab/a.csv").read_bytes() == b"1"
    assert (tmp_path / "out/lab/day 2/b.csv").read_bytes() == b"2"


@both
@pytest.mark.parametrize("name", ["../stray", "lab/../../stray", "..\\stray", "{tmp_path}/stray"])
def test_nothing_is_written_if_a_path_leaves_the_folder(tmp_path, pack, name):
    archive = pack(tmp_path / "archive", {"fine.csv": b"1", name.format(tmp_path=tmp_path): b"2"})
    with pytest.raises(EmgbioError, match="outside the folder"):
        unpack(archive, tmp_path / "out")
    assert not written(tmp_path)


def test_a_link_is_refused(tmp_path):
    link = tarfile.TarInfo("link")
    link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
    with tarfile.open(tmp_path / "archive", "w") as archive:
        archive.addfile(link)
    with pytest.raises(EmgbioError, match="link"):
        unpack(tmp_path / "archive", tmp_path / "out")


@both
def test_the_size_limit_holds_for_all_files_together(tmp_path, pack, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1500)
    with pytest.raises(EmgbioError, match="The limit is"):
        unpack(pack(tmp_path / "archive", {"a": bytes(1000), "b": bytes(1000)}), tmp_path / "out")
    assert not written(tmp_path)


@both
def test_a_broken_archive_gets_a_message(tmp_path, pack):
    archive = pack(tmp_path / "archive", {"a": str(list(range(5000))).encode()})
    archive.write_bytes(archive.read_bytes()[:3000])
    with pytest.raises(EmgbioError, match="not a readable"):
        unpack(archive, tmp_path / "out")
