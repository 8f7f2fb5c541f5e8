"""Join results folders of one study, such as its shards from machines that share no disk.

A fit that several folders hold counts once. Another study is refused, and the folders themselves are only read.
"""

from .options.arguments import Parser, path


def main(arguments: list[str]) -> None:
    parser = Parser("merge", __doc__)
    parser.add_argument("folders", nargs="+", type=path, metavar="folder", help="a results folder")
    parser.add_argument("--out", required=True, type=path, help="the folder to make")
    given = parser.read(arguments)
    from simstudy.api.merge import merge

    merge(given.folders, out=given.out)
