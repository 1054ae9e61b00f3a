import json

from script import args, executor


def same(number):
    return number


with executor() as functions:
    functions.map(same, range(int(args["tasks"])))
    print(json.dumps(functions.get_result(show_progressbar=False)))
