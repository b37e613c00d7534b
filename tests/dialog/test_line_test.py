"""The call that tests a provider's line."""

from gateway.dialog import calls
from tests.dialog.phones import Center, Phone


def test_whoever_keys_through_it_still_hears_that_it_is_a_test_and_the_line_stays_up_to_be_measured():
    center = Center()
    began = center.now
    phone = Phone(center, "test", "Falcon 1", calls.line_test(center.call_config, "test", began, ""))
    center.phones.append(phone)
    phone.connect().says("Dispatch.").presses("5", after=1).is_hung_up_on()
    assert phone.transcript.endswith("only a test. This is not a flight request. The test is complete. Thank you.")
    assert center.now - began > 10.3
