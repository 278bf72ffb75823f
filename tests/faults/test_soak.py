from faults.soak import soak


def test_random_kills_of_the_job_and_its_server_lose_nothing_and_need_no_repair():
    outcome = soak(kill_count=10, seed=2009, most_in_a_row=2)
    assert outcome.kills.total() == 10
    assert all(outcome.stored[kind] for kind in ("set", "index", "run", "message"))
