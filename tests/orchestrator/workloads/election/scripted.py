"""A scheme that takes its roles from a script, so that a test knows every answer."""

from tests import own

SOURCE = """
SCRIPT = {script!r}
class Mine(mf.Scheme):
    messages = (Ping,)
    def on_start(self, now_s):
        for line, (t_s, node, *_) in enumerate(SCRIPT):
            if node == self.site.id and t_s >= now_s:
                yield mf.SetTimer(line, t_s)
    def on_timer(self, now_s, line):
        name, *detail = SCRIPT[line][2:]
        yield mf.Broadcast(mf.ALL, Ping(0)) if name == "send" else mf.Role(name, *detail)
    def on_message(self, now_s, sender, message):
        return ()
"""
KEYS = "workload.kind=election", "duration_s=10"


def play(folder, script, *keys, **options):
    """A line of the script is a time, a node, and a role with its detail or "send"."""
    options.setdefault("report", False)
    return own.play(folder, SOURCE.format(script=script), *KEYS, *keys, **options)


def faults(*listed):
    """Each is a time, a node, an action, and how long it lasts if it ends."""
    tables = (
        f"{{at_s={at_s}, who={node}, action='{action}'{''.join(f', for_s={s}' for s in rest)}}}"
        for at_s, node, action, *rest in listed
    )
    return f"faults=[{', '.join(tables)}]"
