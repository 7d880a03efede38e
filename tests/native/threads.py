import sys
import threading
import time


def lets_another_thread_work(call):
    go, ran, interval = threading.Event(), [], sys.getswitchinterval()
    thread = threading.Thread(target=lambda: ran.append(go.wait()))
    sys.setswitchinterval(1000)  # so that the other thread runs only if this one gives way
    try:
        thread.start()
        go.set()
        give_up_at = time.monotonic() + 30
        while not ran and time.monotonic() < give_up_at:
            call()
        return bool(ran)
    finally:
        sys.setswitchinterval(interval)
        thread.join()
