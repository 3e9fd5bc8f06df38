import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import pytest

from lineclear import InputError
from lineclear.inputs.files import text_from

TEXT = "name: Zürich \u2013 Genève, «café\xa0» 5 €\nnext: äöüßÄÖÜ€\n"


def zipped(name):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, TEXT)
    return content.getvalue()


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_each_way_of_saving_gives_the_same_text(encoding, line_end):
    assert text_from(TEXT.replace("\n", line_end).encode(encoding), "a") == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode() + b"\xfc", "a, line 3: not UTF-8"),
        ("Москва\n".encode() + b"\xfc", "a, line 2: not UTF-8"),
        ("a\nname: Новый город".encode("cp1251"), "a, line 2: not UTF-8"),
        ("name: 北京南站".encode("gbk"), "a, line 1: not UTF-8"),
        (b"\xef\xbb\xbfZ\xfcrich", "a, line 1: not UTF-8"),
        (b"one\ntwo \x81", "a, line 2: not UTF-8"),
        (bytes(range(253, -1, -1)), "binary"),
        (b"\x7fELF\x02\x01\x01\xfc", "binary"),
        (gzip.compress(b"a"), "compressed with gzip; unpack"),
        (bz2.compress(b"a"), "compressed with bzip2"),
        (lzma.compress(b"a"), "compressed with xz"),
        (zipped("a.yaml"), "compressed, as a zip"),
        (zipped("[Content_Types].xml"), "a spreadsheet"),
        (tarfile.TarInfo("a.yaml").tobuf(), "a tar archive"),
        (pickle.dumps({}), "a Python pickle"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (b"\n\n<!doctype HTML>\n<html>", "a web page"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_anything_else_is_refused_as_what_it_is(content, message):
    with pytest.raises(InputError, match=message):
        text_from(content, "a")
