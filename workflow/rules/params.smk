# Params. Each is a JSON object, and Snakemake redoes a job when one of them changes.

import json
from collections import Counter

from foxspec.pipeline.records import Frame


def frames_of(*roles):
    """A job's frames in these roles, or in any. A frame that is new, gone or changed has the job run again."""

    def frames(wildcards):
        if "calibration" in wildcards.keys():
            found = planned("calibration", wildcards.calibration)
        else:
            rows = rows_of(wildcards)
            found = [
                Frame(row.frame, "science", row.file, row.size, row.mtime_s)
                for row in rows
            ]
            found += [
                Frame(r.frame, "drs", r.drs_file, r.drs_size, r.drs_mtime_s)
                for r in rows
                if r.drs_file
            ]
        return json.dumps(
            {"frames": [frame for frame in found if frame.role in roles or not roles]}
        )

    return frames


def its_star(wildcards):
    name = rows_of(wildcards)[0].target
    return json.dumps(
        {
            "name": name,
            "configured": [star.model_dump() for star in project.plan.configured(name)],
        }
    )


def its_stars(wildcards):
    night = planned("night", wildcards.batch[:10])
    in_second = Counter(row.frame[:-4] for row in night)
    stars = {
        row.frame: {
            "name": row.target,
            "folder": row.folder,
            "astrometry": json.loads(row.astrometry),
            "shares_second": in_second[row.frame[:-4]] > 1,
            "shares_night": len(night) > 1,
        }
        for row in rows_of(wildcards)
    }
    return json.dumps({"kind": wildcards.format, "stars": stars})


def whole_plan(wildcards):
    return json.dumps({"plan": project.plan.digest})
