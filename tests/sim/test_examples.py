import re
import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(name):
    return subprocess.check_output([sys.executable, EXAMPLES / name], text=True, timeout=200)


def test_the_gateway_forwards_every_reading_through_restarts():
    output = run("gateway.py")
    assert "1000 readings from 50 sensors" in output
    restarts, reconnections = re.search(r"(\d+) restarts, (\d+) reconnections", output).groups()
    assert 0 < int(reconnections) <= int(restarts)


def test_a_users_policy_trades_goodput_for_latency():
    rows = {line.split()[0]: line.split() for line in run("resend_policy.py").splitlines()[1:]}
    goodput = {name: float(row[1]) for name, row in rows.items()}
    assert goodput["stop-and-wait"] < goodput["go-back-n"] < goodput["resend-twice"]
    assert float(rows["resend-twice"][3]) < float(rows["selective-repeat"][3])
