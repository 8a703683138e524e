from threadpoolctl import ThreadpoolController

from adjourn.launching.spreading.threads import _libraries, one_thread


def test_the_last_of_runs_that_overlap_gives_the_threads_back():
    def most():
        return max(it["num_threads"] for it in _libraries().info())

    with ThreadpoolController().limit(limits=2, user_api="blas"):
        first, second = one_thread(), one_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert most() == 1
        second.__exit__(None, None, None)
        assert most() == 2
