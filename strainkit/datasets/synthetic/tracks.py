"""InSAR tracks of the synthetic North Anatolian fault, with the errors of real ones."""

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data import SYNTHETIC
from strainkit.data.insar import LOOK, as_track, look_vector
from strainkit.datasets.synthetic.velocities import ANATOLIAN_VELOCITIES
from strainkit.fields.field import Field

# The centre and the heading of each frame.
FRAMES = {"west_ascending": (33.3, 40.8, -10), "east_ascending": (35.4, 40.7, -10)}
FRAMES |= {"west_descending": (33.6, 40.9, -170), "east_descending": (35.7, 40.8, -170)}
PIXELS, PIXEL_SIZE = 120, 2.0  # a side, and km
NOISE, LENGTH, WHITE = 2.0, 60.0, 1.0  # mm/yr, km and mm/yr
BASIN, BASIN_RADIUS, SINKING = (34.2, 40.1), 12.0, 25.0  # its σ in km, and mm/yr


class SyntheticTracks:
    name = "anatolia_insar-synthetic"

    def truth(self) -> Field:
        return ANATOLIAN_VELOCITIES.truth()

    def simulate(self, noise: float, seed: int) -> list[xr.Dataset]:
        """Give each track an offset, a ramp, and noise with an exponential covariance. All see one subsiding basin."""
        plane, random = ANATOLIAN_VELOCITIES.plane, np.random.default_rng([3, seed])
        across, along = (np.indices((PIXELS, PIXELS)).reshape(2, -1) - PIXELS / 2) * PIXEL_SIZE
        truth, result = self.truth(), []
        for name, (centre_lon, centre_lat, heading) in FRAMES.items():
            centre = np.array(plane.project(centre_lon, centre_lat)).ravel() @ [1, 1j]
            place = centre + (across + 1j * along) * np.exp(-1j * np.radians(heading))
            lon, lat = plane.unproject(place.real, place.imag)
            look, motion = look_vector(heading, 38 + across / 16), truth.predict(lon, lat)
            from_basin = np.abs(place - np.array(plane.project(*BASIN)).ravel() @ [1, 1j])
            uplift = -SINKING * np.exp(-((from_basin / BASIN_RADIUS) ** 2) / 2)
            los = look[0] * motion.ve.values + look[1] * motion.vn.values + look[2] * uplift
            ramp = random.normal(0, 5) + random.normal(0, 0.03, 2) @ [across, along]
            los += noise * (ramp + NOISE * _correlated(random) + random.normal(0, WHITE, len(los)))
            columns = {
                "lon": lon,
                "lat": lat,
                "los": los,
                "sigma": WHITE,
                **dict(zip(LOOK, look, strict=True)),
            }
            result.append(as_track(columns).assign_attrs(source=name, synthetic=SYNTHETIC))
        return result


def _correlated(random: np.random.Generator) -> Array:
    """Draw correlated noise, by filtering white noise on a torus that is much wider than a frame."""
    lags = np.fft.fftfreq(4 * PIXELS, 1 / (4 * PIXELS * PIXEL_SIZE))
    spectrum = np.fft.fft2(np.exp(-np.hypot(lags[:, None], lags) / LENGTH)).real.clip(0)
    return (
        np.fft.ifft2(np.sqrt(spectrum) * np.fft.fft2(random.normal(size=spectrum.shape)))
        .real[:PIXELS, :PIXELS]
        .ravel()
    )
