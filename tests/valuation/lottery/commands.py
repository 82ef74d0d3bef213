import subprocess
import sys


def fit(arguments, folder, *, status=0, answers=None):
    """Run `qolfast fit` in `folder`, as a user would."""
    command = [sys.executable, "-m", "qolfast", "fit", *arguments.split()]
    done = subprocess.run(command, cwd=folder, input=answers, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done
