def send_digest(run):
    return ""


def summary(run):
    return str(run.record) + "\n".join(run.set_aside)
