"""What a liar can do in a signed mode, holding no key but its own."""

from collections.abc import Callable

from adjourn.termination.faults import FaultKind, Lie
from adjourn.termination.keyring import Keyring
from adjourn.termination.protocol import Network
from adjourn.termination.wire import STATEMENT_BYTES, Proof, Report, Signature


def forge_signatures(lie: Lie, true: Report, network: Network, keyring: Keyring) -> Report:
    """The status that tells `lie` in place of `true`."""
    bits = lie.bits(network.diameter, network)
    own = network.agents.index(network.agent)
    newest = lie.round - 1 - network.diameter  # the latest round that may be signed by now

    def signed(round: int) -> tuple[Signature, ...]:
        return (keyring.sign(round, b"", lie.round),) if round >= 1 else ()

    def for_all(round: int) -> Report:
        """Its own signature, followed by the same bytes in every other agent's name."""
        (mine,) = signed(max(round, 1))
        others = (mine._replace(signer=at) for at in range(len(network.agents)) if at != own)
        proof = Proof.of([mine] * len(network.agents))
        return Report(clean=bits, signatures=(*true.signatures, mine, *others), certificate=proof)

    def changed(change: Callable[[Signature], Signature]) -> Report:
        proof = true.certificate and Proof.of([change(each) for each in true.certificate.parts()])
        return true._replace(signatures=tuple(map(change, true.signatures)), certificate=proof)

    def resigned(signature: Signature) -> Signature:
        """Its own, on a statement and a time that this neighbor alone is told."""
        if signature.signer != own:
            return signature
        at = network.agents.index(lie.neighbor)
        round = signature.round
        return keyring.sign(round, at.to_bytes(STATEMENT_BYTES), round + 100 * (at - 1))

    def tampered(signature: Signature) -> Signature:
        if signature.signer == own:
            return signature
        if signature.time is not None and lie.round % 2:
            return signature._replace(time=signature.time - 100)
        return signature._replace(statement=b"" if signature.statement else bytes(STATEMENT_BYTES))

    match lie.fault.kind:
        case FaultKind.DENY_ALL:
            return Report()
        case FaultKind.CLAIM_ALL:
            return for_all(lie.fault.stamp or newest)
        case FaultKind.FUTURE_STAMPS:
            return for_all(lie.fault.stamp or lie.round + network.diameter)
        case FaultKind.STALE_STAMPS:
            # It arrives in the last round in which it still counts.
            stale = lie.fault.stamp or lie.round - 3 * network.diameter
            return Report(clean=bits, signatures=signed(stale))
        case FaultKind.EQUIVOCATE:
            shift = network.neighbors.index(lie.neighbor)
            return Report(clean=bits, signatures=signed((lie.fault.stamp or newest) - shift))
        case FaultKind.DOUBLE_SIGN:
            return changed(resigned)
        case FaultKind.TAMPER:
            return changed(tampered)
        case FaultKind.WITHHOLD:
            # Only the liar can complete a certificate then, and it does so when it likes.
            others = tuple(each for each in true.signatures if each.signer != own)
            return Report(clean=true.clean, signatures=others)
        case _:
            dice = lie.dice()
            kept = tuple(each for each in true.signatures if dice.random() < 0.5)
            round = newest - dice.randint(0, 2 * network.diameter)
            return Report(clean=bits, signatures=kept + signed(round))
