import gc
import weakref

import pandas as pd

from aliquot.basics.frames import once_per_frame


class Made:
    pass


def test_what_is_made_of_a_frame_is_made_once_and_goes_with_the_frame():
    arranged = once_per_frame(lambda frame: Made())
    one, equal = pd.DataFrame({"area": [1.0]}), pd.DataFrame({"area": [1.0]})
    assert arranged(one) is arranged(one) is not arranged(equal)
    made = weakref.ref(arranged(one))
    del one
    gc.collect()
    assert made() is None
