"""Headers as vendors and people write them. The meanings are what a speaker of each language would read."""

import pytest

from plr_notebook.readers.columns.meanings import meaning_of
from plr_notebook.readers.columns.units import UNITS, unit_named

HEADERS = {
    "power W": "Pac(W) | AC Power [W] | P_AC_W | ACPOWER (W) | Leistung in W | Puissance (W) | Potencia activa (W) | "
    "Potenza istantanea [W] | Vermogen (W) | PV(W) | Pac/W | acPowerW | Current Power (W) | Solar power watts",
    "power kW": "Solar (kW) | Wirkleistung [kW] | AC-Leistung (kW) | Puissance active kW | Potencia FV (kW) | kW | "
    "Produzione (kW) | power_kw | PV-vermogen [kW] | Inverter 3 Output (kW AC) | 15 min Power (kW) | Leistung / kW | "
    "Plant power（kW） | Total active power(kW) | P_kWac",
    "power MW": "Generation (MW) | POI_MW",
    "power": "ac_power | AC_POWER | Pac | Leistung | Puissance | Active_Power | p_mp | dc_power__422 | PV Production",
    "energy Wh": "Energy (Wh) | Production (Wh) | Énergie produite (Wh) | Opgewekt (Wh) | "
    "WR1_yield_Wh | whDelivered [Wh]",
    "energy kWh": "Ertrag [kWh] | Tagesertrag (kWh) | PV-Erzeugung in kWh | Energía generada (kWh) | Opbrengst kWh | "
    "Energia prodotta (kWh) | E-Today(kWh) | Producción (kWh) | Yield(kWh) | Power (kWh) | Solar Energy (kWh) | kWh",
    "energy MWh": "Monthly generation, MWh",
    "poa_global W/m2": "POA (W/m²) | Einstrahlung Modulebene [W/m²] | Irradiance plan des modules (W/m2) | "
    "Irradiancia plano inclinado (W/m2) | Irraggiamento piano moduli [W/mq] | Instraling in paneelvlak (W/m²) | "
    "GTI W/m^2 | poa_w_m2 | G_tilt [W m-2] | Ensoleillement (W/m²) | Global tilted irradiance (W/m²) | "
    "Irradiance (W/㎡) | Einstrahlung [W/mÂ²]",
    "poa_global": "poa_irradiance | Radiation_Global_Tilted | GPOA | IRRADIATION | g_poa",
    "poa_global kWh/m2": "POA insolation (kWh/m²)",
    "ghi W/m2": "GHI (W/m2) | Globalstrahlung [W/m²] | Rayonnement global horizontal (W/m²) | "
    "Globale straling (W/m²) | Radiación global horizontal (W/m²) | Irraggiamento orizzontale (W/m²)",
    "ghi J/cm2": "Globalstrahlung (J/cm²)",
    "ghi MJ/m2": "shortwave_radiation_sum (MJ/m²) | Daily global solar exposure (MJ/m*m)",
    "dhi W/m2": "Diffusstrahlung (W/m²) | Diffuse horizontal (W/m2)",
    "dni W/m2": "direct_normal_irradiance (W/m²)",
    "temp_module degC": "Modultemperatur [°C] | Température module (°C) | Temperatura del módulo (ºC) | Tmod_C | "
    "Temperatura pannello °C | Paneeltemperatuur (°C) | Cell temp (deg C) | Module [°C] | PV Temperature(℃) | "
    "Température des panneaux (°C) | Back of module 2 (°C) | Zelltemperatur (°C)",
    "temp_module degF": "module_temp_f | Panel Temperature (°F)",
    "temp_module": "MODULE_TEMPERATURE | MODULETC_AVG | TmpMdul | T_mod | temp_cell",
    "temp_air degC": "Außentemperatur (°C) | Umgebungstemperatur [°C] | Température ambiante (°C) | Tamb [C] | "
    "Temperatura ambiente (°C) | Temperatura esterna (°C) | Buitentemperatuur (°C) | Weather_Temperature_Celsius | "
    "Température extérieure (°C) | Lufttemperatur in °C",
    "temp_air K": "Air temperature [K]",
    "temp_air": "AMBIENT_TEMPERATURE | AIRTC_AVG | TmpAmb | Temperature",
    "wind_speed m/s": "Windgeschwindigkeit [m/s] | Vitesse du vent (m/s) | Velocità vento (m/s) | WS_ms_Avg",
    "wind_speed km/h": "Velocidad del viento (km/h) | Windsnelheid (km/u) | wind_kph",
    "wind_speed knots": "Wind (kt)",
    "rain mm": "Niederschlag (mm) | Pluie (mm) | Precipitación (mm) | Rain_mm_Tot | Neerslag [mm]",
    "rain inch": "Rainfall (in)",
    "": "Consumption (W) | Load(W) | Battery Power (kW) | Eigenverbrauch [kWh] | Netzbezug (kWh) | Consommation (Wh) | "
    "Energía consumida (kWh) | Energia prelevata (kWh) | Verbruik (kWh) | Reactive power (kvar) | Power factor | "
    "Blindleistung | Apparent Power (kVA) | Peak power (W) | Forecast energy (kWh) | Sollertrag (kWh) | Pmax (W) | "
    "Specific yield (kWh/kWp) | AC Voltage (V) | Power limit (%) | Inverter temperature (°C) | Heatsink temp (°C) | "
    "Dew point (°C) | Wind direction (°) | Windrichtung | Wind gust (m/s) | Clearsky GHI | Rear POA (W/m²) | "
    "Solar Zenith Angle | Direct radiation (W/m²) | Performance ratio | CO2 avoided (kg) | Precipitable Water | "
    "Capacity (kWp) | Home (kW) | Powerwall (kW) | Relative humidity (%) | Installed power (kW) | Record | Status | "
    "Innentemperatur (°C) | Energy from grid (Wh) | Yield (€) | POA_Std | Charge (kWh) | Autoconsumo (kWh)",
}


@pytest.mark.parametrize("expected", HEADERS)
def test_header_gives_variable_and_unit(expected):
    def found(header):
        meaning = meaning_of(header)
        return f"{meaning.variable} {meaning.unit.name if meaning.unit else ''}".strip() if meaning else ""

    headers = HEADERS[expected].split(" | ")
    assert {header: found(header) for header in headers} == dict.fromkeys(headers, expected)


@pytest.mark.parametrize(
    ("header", "side"),
    [
        ("Pdc1 (W)", "DC"),
        ("Total input power(kW)", "DC"),
        ("Puissance CA (W)", "AC"),
        ("Power (kW AC)", "AC"),
        ("Power (W)", "unknown"),
    ],
)
def test_header_gives_the_side_of_the_inverter(header, side):
    assert meaning_of(header).side == side


@pytest.mark.parametrize(
    ("unit", "written", "ours"),
    # By hand, for a half-hour interval.
    [
        ("kWh", 2, 4000),
        ("degF", 212, 100),
        ("K", 273.15, 0),
        ("mph", 10, 4.4704),
        ("km/h", 36, 10),
        ("J/m2", 9e5, 500),
        ("J/cm2", 90, 500),
        ("kWh/m2/day", 6, 250),
    ],
)
def test_units_convert(unit, written, ours):
    assert unit_named(unit).convert(written, 0.5) == pytest.approx(ours)


def test_every_variable_has_our_unit_first():
    assert [UNITS[name][0] for name in ("power", "energy", "ghi", "temp_air", "wind_speed")] == [
        "W",
        "Wh",
        "W/m2",
        "degC",
        "m/s",
    ]
