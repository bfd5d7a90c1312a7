"""Two checks of your own, for trickle.c, which spreads the newest version of one value."""

import motefield as mf


class NeverOlder(mf.Check):
    """Safety: a node never tells of an older version than it has told of before."""

    sometimes = ("restart with a version",)

    def on_start(self, t_s):
        self.told = dict.fromkeys(self.nodes, 0)

    def on_send(self, t_s, node, message):
        was, self.told[node] = self.told[node], message.number
        assert message.number >= was, f"node {node} went from version {was} to {message.number}"

    def on_note(self, t_s, node, event, fields):
        if event == "restart" and self.told.get(node):
            self.reached("restart with a version")


class Spreads(mf.Check):
    """Liveness: after the faults stop, every node has the newest version."""

    def on_start(self, t_s):
        self.versions, self.made_s = dict.fromkeys(self.nodes, 0), {}

    def on_note(self, t_s, node, event, fields):
        if event == "version":
            self.versions[node] = number = fields["number"]
            if number and not fields["restored"]:
                self.tally("spread_s", t_s - self.made_s.setdefault(number, t_s))

    def on_end(self, t_s):
        if self.calm_from_s is not None:
            newest = max(self.versions.values())
            behind = [node for node in sorted(self.up) if self.versions[node] < newest]
            assert not behind, f"nodes {behind} lack version {newest}"
