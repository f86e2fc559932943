//! Ending a change, which its own process does, or another if that one has died.

use std::time::Duration;

use colfold_files::marker::{
    ChangeId, ChangeMarker, ChangeOutcome, change_ids, encode, read_change,
};
use colfold_reader::Result;

use super::backend::{Liveness, Workspace};

/// Proposes an outcome, and gives the one that holds: the first that anyone proposed. `None` means
/// that the change had ended and been cleared away.
pub(super) fn decide(
    workspace: &dyn Workspace,
    id: ChangeId,
    proposed: ChangeOutcome,
) -> Result<Option<ChangeOutcome>> {
    workspace.create(&id.outcome(), &encode(&proposed))?;
    let Some((_, outcome)) = read_change(workspace.markers(), "", id)? else {
        workspace.remove(&[id.outcome()], &|| ())?;
        return Ok(None);
    };
    Ok(outcome)
}

/// Deletes the files that the outcome hides, and then every sign of the change.
pub(super) fn clear(
    workspace: &dyn Workspace,
    id: ChangeId,
    marker: &ChangeMarker,
    outcome: ChangeOutcome,
    step: &dyn Fn(),
) -> Result<()> {
    workspace.remove(marker.hidden(Some(outcome)), step)?;
    workspace.remove(&[id.marker()], step)?;
    workspace.remove(&[id.outcome()], step)
}

/// Ends the changes whose processes have died, and gives how many there were.
pub(super) fn clear_abandoned(
    workspace: &dyn Workspace,
    abandon_after: Duration,
    step: &dyn Fn(),
) -> Result<usize> {
    let mut cleared = 0;
    for id in change_ids(workspace.markers(), "")?.into_iter().filter(|&id| id != workspace.id()) {
        let liveness = workspace.examine(id, abandon_after)?;
        let Some((marker, known)) = read_change(workspace.markers(), "", id)? else {
            if liveness != Liveness::Working {
                workspace.remove(&[id.outcome()], step)?;
                cleared += usize::from(liveness == Liveness::Dead);
            }
            continue;
        };
        step();
        let outcome = match known {
            None if liveness != Liveness::Working => decide(workspace, id, ChangeOutcome::Undone)?,
            known => known,
        };
        match (outcome, liveness) {
            // A change that is done adds nothing more, so anyone may finish it.
            (Some(outcome @ ChangeOutcome::Done), _)
            | (Some(outcome), Liveness::Dead | Liveness::Gone) => {
                clear(workspace, id, &marker, outcome, step)?;
                cleared += usize::from(liveness != Liveness::Working);
            }
            (Some(ChangeOutcome::Undone), _) => {
                workspace.remove(&marker.add, step)?;
                cleared += usize::from(known.is_none());
            }
            (None, _) => {}
        }
    }
    Ok(cleared)
}
