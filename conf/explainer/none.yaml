# No explanation. Several run at once as 'explainer=[gradcam,occlusion]'.
